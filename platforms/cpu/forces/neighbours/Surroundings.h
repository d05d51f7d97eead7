#pragma once

#include "forces/neighbours/CellGrid.h"

#include <utility>

namespace OpenMMDirac {
namespace {

/** The ranges that a cell and all its neighbours fill, in some array that is sorted by cell. */
struct Surroundings {
    /** `starts` is as the grid's own, for that array. Returns whether the cell is a new one. */
    bool centreOn(const CellGrid& grid, const std::vector<int>& starts, CellGrid::Cell cell) {
        if (const int wanted = grid.indexOf(cell.x, cell.y, cell.z); std::exchange(index, wanted) == wanted)
            return false;
        count = 0;
        const auto [nx, ny, nz] = grid.sizes;
        const int span = nx > 1 ? grid.spans[0] : 0, low = cell.x - span, high = cell.x + span + 1;
        const int alongY = ny > 1 ? 1 : 0, alongZ = nz > 1 ? 1 : 0;
        const auto wrap = [](int k, int size) { return k < 0 ? size - 1 : k == size ? 0 : k; };
        for (int z = cell.z - alongZ; z <= cell.z + alongZ; z++)
            for (int y = cell.y - alongY; y <= cell.y + alongY; y++) {
                const int* row = starts.data() + grid.indexOf(0, wrap(y, ny), wrap(z, nz));
                note(row[std::max(low, 0)], row[std::min(high, nx)]);
                if (low < 0)
                    note(row[nx + low], row[nx]);
                else if (high > nx)
                    note(row[0], row[high - nx]);
            }
        return true;
    }
    void note(int first, int last) {
        if (count > 0 && ranges[count - 1].second == first)
            ranges[count - 1].second = last;
        else if (last > first)
            ranges[count++] = {first, last};
    }

    std::array<std::pair<int, int>, 18> ranges;
    int index = -1, count = 0;
};

} // namespace
} // namespace OpenMMDirac
