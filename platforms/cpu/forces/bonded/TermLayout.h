#pragma once

#include <vector>

namespace OpenMMDirac {

/**
 * The columns of the programs of a kind of bonded term. A term's particles are known here by their place in
 * it: 0 and 1 for a bond, 0 to 3 for a torsion.
 *
 * The programs read three columns for each of `vectors`, then those of `turns`, then the box if `readsBox`,
 * and then the coefficients. They write what the pushes need, then the energy, then the virial row by row.
 */
struct TermLayout {
    /** As the start of a vector, this makes it a position. */
    static constexpr int origin = -1;
    /** The fields of a Triangle, in their order. */
    static constexpr int boxColumns = 6;

    /** From one place to the nearest image of another. */
    struct Arrow {
        int from, to;
        /** Such as the arm of an angle, which a step need not gather twice. */
        bool isOnlyForVirial;
    };

    /** An angle or dihedral. Its columns are the cosine, the sine, and the gradient by each of its places. */
    struct Turn {
        static constexpr int columnsFor(int numArms) { return 2 + 3 * (numArms + 1); }

        /** Three or four. */
        std::vector<int> places;
        int column;
        bool needsSine;
    };

    /** The force on a place: a vector that the program writes, or one that it reads times a number that it
     * writes. */
    struct Push {
        int place;
        /** The first of three input columns, or -1. */
        int input;
        /** The number, or the first component. */
        int output;
    };

    std::vector<Arrow> vectors;
    std::vector<Turn> turns;
    bool readsBox = false;
    std::vector<Push> pushes;
    /** The places that are read or pushed, in rising order. */
    std::vector<int> places;
    /** The number of inputs before the coefficients, and of outputs before the energy. */
    int numVariables = 0, energyOutput = 0;
};

} // namespace OpenMMDirac
