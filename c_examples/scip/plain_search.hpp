// The yardstick for pricing: a depth-first search for a chance knapsack, with the fractional bound of its means.
#ifndef PLAIN_SEARCH_HPP
#define PLAIN_SEARCH_HPP

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

// A bin holds items whose sum of means, plus the root of their sum of variances, is at most the capacity.
struct Instance {
    std::vector<double> means, variances;
    double capacity;
};

// Two items are in the same bin, or in different ones.
struct Decision {
    int first, second;
    bool together;
};

class PlainSearch {
public:
    // The largest profit of a bin, or the cutoff if none is larger.
    double best_profit(const Instance &instance, const std::vector<double> &profits, const std::vector<Decision> &decisions,
                       double cutoff) {
        // Items that go together become one group.
        const int count = int(profits.size());
        group_of.resize(count);
        std::iota(group_of.begin(), group_of.end(), 0);
        for (const Decision &it : decisions)
            if (it.together) std::replace(group_of.begin(), group_of.end(), int(group_of[it.first]), int(group_of[it.second]));
        groups.assign(count, {});
        for (int item = 0; item < count; item++) {
            Group &it = groups[group_of[item]];
            it = {group_of[item], it.profit + profits[item], it.mean + instance.means[item],
                  it.variance + instance.variances[item]};
        }
        rivals.resize(count);
        for (auto &it : rivals) it.clear();
        blocked.assign(count, 0);
        for (const Decision &it : decisions) {
            if (it.together) continue;
            const int first = group_of[it.first], second = group_of[it.second];
            rivals[first].push_back(second);
            rivals[second].push_back(first);
            if (first == second) groups[first].profit = 0;
        }
        groups.erase(std::remove_if(groups.begin(), groups.end(), [](const Group &it) { return it.profit <= 0; }), groups.end());
        std::sort(groups.begin(), groups.end(),
                  [](const Group &a, const Group &b) { return a.profit / a.mean > b.profit / b.mean; });
        best = cutoff;
        extend(0, 0, instance.capacity, 0);
        return best;
    }

private:
    struct Group {
        int name;
        double profit, mean, variance;
    };
    std::vector<Group> groups;
    std::vector<int> group_of, blocked;
    std::vector<std::vector<int>> rivals;
    double best = 0;

    double fractional_bound(size_t at, double profit, double room) const {
        for (; at < groups.size(); at++) {
            const Group &it = groups[at];
            if (blocked[it.name]) continue;
            if (it.mean > room) return profit + it.profit * room / it.mean;
            profit += it.profit;
            room -= it.mean;
        }
        return profit;
    }

    // Tries each group from `at` on as the next one. `room` is the capacity less the means so far.
    void extend(size_t at, double profit, double room, double variance) {
        best = std::max(best, profit);
        const double left = room - std::sqrt(variance);
        for (; at < groups.size(); at++) {
            const Group &it = groups[at];
            const double rest = room - it.mean;
            if (blocked[it.name] || rest < 0 || variance + it.variance > rest * rest) continue;
            if (fractional_bound(at, profit, left) <= best + 1e-9) return;
            for (int rival : rivals[it.name]) blocked[rival]++;
            extend(at + 1, profit + it.profit, rest, variance + it.variance);
            for (int rival : rivals[it.name]) blocked[rival]--;
        }
    }
};

#endif
