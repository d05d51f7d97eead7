#pragma once

#include "forces/neighbours/NeighbourList.h"

namespace OpenMMDirac {

/** The lists of a Context. All who want the same pairs share one, which lasts as long as any of them. */
class NeighbourLists {
public:
    explicit NeighbourLists(Crew& crew) : crew(crew) {}

    /** For the pairs in a scope among some particles, which are in rising order. */
    std::shared_ptr<NeighbourList> find(const std::shared_ptr<const PairScope>& scope,
                                        std::vector<int> particles, bool mayPack) {
        lists.erase(
            std::remove_if(lists.begin(), lists.end(), [](const auto& list) { return list.expired(); }),
            lists.end());
        for (const std::weak_ptr<NeighbourList>& known : lists)
            if (auto list = known.lock(); list->mayPack == mayPack && list->serves(*scope, particles))
                return list;
        auto list = std::make_shared<NeighbourList>(scope, std::move(particles), mayPack, crew);
        lists.push_back(list);
        return list;
    }

    Crew& crew;

private:
    std::vector<std::weak_ptr<NeighbourList>> lists;
};

} // namespace OpenMMDirac
