// Branch-and-price for bin packing with normal sizes, where each bin must hold its items with a probability of 95%.
//
// SCIP solves the master, which partitions the items into patterns, and branches on pairs of items as Ryan and Foster do.
// polycut prices: one model of a bin lives through the whole solve, and gets new costs and the rows of each node.
//
// Usage: bin_packing [--compare] [ITEMS [CAPACITY [SEED [NODES]]]]
// --compare also gives each pricing problem to a plain search, checks that both agree, and prints their CPU times.
#include "plain_search.hpp"

#include <polycut/polycut.hpp>
#include <scip/scip.h>
#include <scip/scipdefplugins.h>

#include <cstdio>
#include <ctime>
#include <map>
#include <random>

namespace {

// Above the LP's dual tolerance, so that no pattern is priced twice.
constexpr double TOLERANCE = 1e-6;

void must(SCIP_RETCODE code) {
    if (code != SCIP_OKAY) throw std::runtime_error("SCIP failed with the code " + std::to_string(code));
}

// Maximises the profit of binary x under mean'x + z <= capacity and sqrt(variance'x) <= z.
class Knapsack {
public:
    explicit Knapsack(const Instance &instance) {
        while (items.size() < instance.means.size()) items.push_back(model.add_column(0, 0, 1, true));
        auto columns = items;
        auto values = instance.means;
        columns.push_back(model.add_column(0, 0, INFINITY));
        values.push_back(1);
        model.add_row(-INFINITY, columns, values, instance.capacity);
        model.add_plain_cone(items, instance.variances, 0, columns.back());
        model.set_objective(POLYCUT_MAXIMIZE);
        options.set("gap", 0);
    }

    // Replaces the rows after the first.
    void obey(const std::vector<Decision> &decisions) {
        std::vector<int32_t> old(model.row_count() - 1);
        std::iota(old.begin(), old.end(), 1);
        model.remove_rows(old);
        for (const Decision &it : decisions) {
            if (it.together) model.add_row(0, {it.first, it.second}, {1, -1}, 0);
            else model.add_row(-INFINITY, {it.first, it.second}, {1, 1}, 1);
        }
    }

    // The result is infeasible if no bin beats the cutoff.
    polycut::Result solve(const std::vector<double> &profits, double cutoff) {
        model.set_costs(items, profits);
        options.set("cutoff", cutoff);
        polycut::Result result = solver.solve(model, options);
        if (result.status() != POLYCUT_STATUS_OPTIMAL && result.status() != POLYCUT_STATUS_INFEASIBLE)
            throw std::runtime_error("a pricing problem was not solved");
        return result;
    }

private:
    std::vector<int32_t> items;
    polycut::Model model;
    polycut::Options options;
    polycut::Solver solver;
};

struct Pattern {
    SCIP_VAR *variable;
    std::vector<int> items;
    bool has(int item) const { return std::binary_search(items.begin(), items.end(), item); }
};

struct Master {
    const Instance instance;
    const bool compares;
    const int count = int(instance.means.size());
    Knapsack knapsack{instance};
    PlainSearch plain{};
    std::vector<SCIP_CONS *> rows{};
    std::vector<Pattern> patterns{};
    // By the number of a node, all decisions on the way to it.
    std::map<SCIP_Longint, std::vector<Decision>> paths{};
    SCIP_Longint priced_node = 0;
    long pricings = 0;
    std::clock_t polycut_time = 0, plain_time = 0;

    static SCIP_Longint node_of(SCIP *scip) { return SCIPnodeGetNumber(SCIPgetFocusNode(scip)); }

    // A pattern costs 1. If the LP is infeasible, any with a positive profit under Farkas's multipliers helps.
    SCIP_RESULT price(SCIP *scip, bool is_feasible) {
        std::vector<double> profits;
        for (SCIP_CONS *row : rows)
            profits.push_back(is_feasible ? SCIPgetDualsolLinear(scip, row) : SCIPgetDualfarkasLinear(scip, row));
        const double cutoff = (is_feasible ? 1 : 0) + TOLERANCE;
        const auto &decisions = paths[node_of(scip)];

        const std::clock_t start = std::clock();
        if (std::exchange(priced_node, node_of(scip)) != node_of(scip)) knapsack.obey(decisions);
        const polycut::Result result = knapsack.solve(profits, cutoff);
        const std::clock_t middle = std::clock();
        polycut_time += middle - start;
        pricings++;

        const std::vector<double> bin = result.solution();
        if (compares) {
            const std::clock_t again = std::clock();
            const double expected = plain.best_profit(instance, profits, decisions, cutoff);
            plain_time += std::clock() - again;
            const double found = bin.empty() ? cutoff : result.objective();
            if (std::abs(found - expected) > TOLERANCE * std::max(1.0, expected))
                throw std::runtime_error("polycut found " + std::to_string(found) + ", not " + std::to_string(expected));
        }
        if (!bin.empty()) add_pattern(scip, bin);
        return SCIP_SUCCESS;
    }

    void add_pattern(SCIP *scip, const std::vector<double> &bin) {
        SCIP_VAR *variable;
        must(SCIPcreateVarBasic(scip, &variable, nullptr, 0, 1, 1, SCIP_VARTYPE_BINARY));
        must(SCIPaddPricedVar(scip, variable, 1));
        // The rows imply this bound. In the LP it would have a dual, which pricing does not see.
        must(SCIPchgVarUbLazy(scip, variable, 1));
        patterns.push_back({variable, {}});
        for (int item = 0; item < count; item++) {
            if (bin[item] < 0.5) continue;
            patterns.back().items.push_back(item);
            must(SCIPaddCoefLinear(scip, rows[item], variable, 1));
        }
        must(SCIPreleaseVar(scip, &variable));
    }

    // Patterns come from all over the tree, so each node bans those that break its decisions.
    SCIP_RESULT propagate(SCIP *scip) {
        SCIP_RESULT result = SCIP_DIDNOTFIND;
        for (const Decision &it : paths[node_of(scip)])
            for (const Pattern &pattern : patterns) {
                if (SCIPvarGetUbLocal(pattern.variable) < 0.5) continue;
                if (pattern.has(it.first) + pattern.has(it.second) != (it.together ? 1 : 2)) continue;
                if (SCIPvarGetLbLocal(pattern.variable) > 0.5) return SCIP_CUTOFF;
                must(SCIPchgVarUb(scip, pattern.variable, 0));
                result = SCIP_REDUCEDDOM;
            }
        return result;
    }

    // A fractional partition has a pair that is only partly together. The one that is most so leads to good packings.
    SCIP_RESULT branch(SCIP *scip) {
        std::map<std::pair<int, int>, double> shares;
        for (const Pattern &pattern : patterns)
            if (const double value = SCIPgetSolVal(scip, nullptr, pattern.variable); value > 0)
                for (int first : pattern.items)
                    for (int second : pattern.items)
                        if (first < second) shares[{first, second}] += value;
        std::pair<int, int> pair;
        double most = 0;
        for (const auto &[candidate, share] : shares)
            if (share > most && !SCIPisFeasIntegral(scip, share)) pair = candidate, most = share;
        if (most == 0) throw std::runtime_error("no pair of items is fractional");
        for (bool together : {true, false}) {
            SCIP_NODE *child;
            must(SCIPcreateChild(scip, &child, together, SCIPgetLocalTransEstimate(scip)));
            auto &path = paths[SCIPnodeGetNumber(child)] = paths[node_of(scip)];
            path.push_back({pair.first, pair.second, together});
        }
        return SCIP_BRANCHED;
    }
};

// Runs a step of the master for SCIP, which is C and so must not see an exception.
template <class Step> SCIP_RETCODE guarded(void *master, Step step) {
    try {
        step(*static_cast<Master *>(master));
        return SCIP_OKAY;
    } catch (const std::exception &error) {
        std::fprintf(stderr, "bin_packing: %s\n", error.what());
        return SCIP_ERROR;
    }
}

SCIP_DECL_PRICERINIT(on_start) {
    return guarded(SCIPpricerGetData(pricer), [&](Master &master) {
        for (SCIP_CONS *&row : master.rows) must(SCIPgetTransformedCons(scip, row, &row));
    });
}

SCIP_RETCODE on_farkas(SCIP *scip, SCIP_PRICER *pricer, SCIP_RESULT *result) {
    return guarded(SCIPpricerGetData(pricer), [&](Master &master) { *result = master.price(scip, false); });
}

SCIP_RETCODE on_duals(SCIP *scip, SCIP_PRICER *pricer, double *, SCIP_Bool *, SCIP_RESULT *result) {
    return guarded(SCIPpricerGetData(pricer), [&](Master &master) { *result = master.price(scip, true); });
}

SCIP_RETCODE on_node(SCIP *scip, SCIP_PROP *propagator, SCIP_PROPTIMING, SCIP_RESULT *result) {
    return guarded(SCIPpropGetData(propagator), [&](Master &master) { *result = master.propagate(scip); });
}

SCIP_RETCODE on_fraction(SCIP *scip, SCIP_BRANCHRULE *rule, SCIP_Bool, SCIP_RESULT *result) {
    return guarded(SCIPbranchruleGetData(rule), [&](Master &master) { *result = master.branch(scip); });
}

void set_up(SCIP *scip, Master &master) {
    must(SCIPincludeDefaultPlugins(scip));
    must(SCIPcreateProbBasic(scip, "bin packing"));
    must(SCIPsetObjIntegral(scip));
    for (int item = 0; item < master.count; item++) {
        SCIP_CONS *row;
        must(SCIPcreateConsBasicLinear(scip, &row, std::to_string(item).c_str(), 0, nullptr, nullptr, 1, 1));
        must(SCIPsetConsModifiable(scip, row, TRUE));
        must(SCIPaddCons(scip, row));
        master.rows.push_back(row);
        must(SCIPreleaseCons(scip, &row));
    }
    SCIP_PRICER *pricer;
    SCIP_PROP *propagator;
    SCIP_BRANCHRULE *rule;
    must(SCIPincludePricerBasic(scip, &pricer, "bins", "", 0, TRUE, on_duals, on_farkas, (SCIP_PRICERDATA *)&master));
    must(SCIPsetPricerInit(scip, pricer, on_start));
    must(SCIPactivatePricer(scip, pricer));
    must(SCIPincludePropBasic(scip, &propagator, "pairs", "", 0, 1, FALSE, SCIP_PROPTIMING_BEFORELP, on_node,
                              (SCIP_PROPDATA *)&master));
    must(SCIPincludeBranchruleBasic(scip, &rule, "pairs", "", 1000000, -1, 1, (SCIP_BRANCHRULEDATA *)&master));
    must(SCIPsetBranchruleExecLp(scip, rule, on_fraction));
    // Pricing knows neither cuts nor conflicts, and a restart would number the nodes anew.
    must(SCIPsetSeparating(scip, SCIP_PARAMSETTING_OFF, TRUE));
    must(SCIPsetPresolving(scip, SCIP_PARAMSETTING_OFF, TRUE));
    must(SCIPsetBoolParam(scip, "conflict/enable", FALSE));
    // Diving on pairs finds the packings.
    must(SCIPsetHeuristics(scip, SCIP_PARAMSETTING_OFF, TRUE));
    must(SCIPsetIntParam(scip, "nodeselection/dfs/stdpriority", 1000000));
    must(SCIPsetIntParam(scip, "display/verblevel", 0));
}

// Means from 10 to 50, and deviations from 10% to 40% of them. The variances include the square of the 95% quantile.
Instance random_instance(int count, double capacity, unsigned seed) {
    std::mt19937 random(seed);
    Instance instance{{}, {}, capacity};
    for (int item = 0; item < count; item++) {
        const double mean = 10 + random() % 41, deviation = mean * (10 + random() % 31) / 100;
        instance.means.push_back(mean);
        instance.variances.push_back(std::round(std::pow(1.645 * deviation, 2)));
    }
    return instance;
}

// Prints the bins, and checks them against the instance.
void report_packing(SCIP *scip, const Master &master) {
    std::vector<int> uses(master.count);
    for (const Pattern &pattern : master.patterns) {
        if (SCIPgetSolVal(scip, SCIPgetBestSol(scip), pattern.variable) < 0.5) continue;
        double mean = 0, variance = 0;
        std::printf("bin:");
        for (int item : pattern.items) {
            std::printf(" %d", item);
            uses[item]++, mean += master.instance.means[item], variance += master.instance.variances[item];
        }
        std::printf("\n");
        if (mean + std::sqrt(variance) > master.instance.capacity + TOLERANCE) throw std::runtime_error("a bin overflows");
    }
    if (uses != std::vector<int>(master.count, 1)) throw std::runtime_error("an item is not in exactly one bin");
    std::printf("%.0f bins, and at least %.0f are needed\n", SCIPgetPrimalbound(scip),
                std::ceil(SCIPgetDualbound(scip) - TOLERANCE));
}

void run(std::vector<std::string> words) {
    const bool compares = !words.empty() && words[0] == "--compare";
    words.erase(words.begin(), words.begin() + compares);
    const auto number = [&](size_t at, int otherwise) {
        if (at >= words.size()) return otherwise;
        if (words.size() > 4 || words[at].size() > 6 || words[at].find_first_not_of("0123456789") != std::string::npos ||
            std::atoi(words[at].c_str()) < 1)
            throw std::runtime_error("the arguments are [--compare] [ITEMS [CAPACITY [SEED [NODES]]]], from 1 to 999999");
        return std::stoi(words[at]);
    };
    Master master{random_instance(number(0, 30), number(1, 200), number(2, 1)), compares};
    SCIP *scip;
    must(SCIPcreate(&scip));
    const std::unique_ptr<SCIP *, SCIP_RETCODE (*)(SCIP **)> owner(&scip, SCIPfree);
    set_up(scip, master);
    must(SCIPsetLongintParam(scip, "limits/nodes", number(3, 1000)));
    must(SCIPsolve(scip));

    if (SCIPgetNSols(scip) > 0) report_packing(scip, master);
    else std::puts(SCIPisInfinity(scip, SCIPgetDualbound(scip)) ? "there is no packing" : "no packing was found");
    std::printf("%lld nodes, %ld pricing problems: polycut %.3f s", SCIPgetNNodes(scip), master.pricings,
                double(master.polycut_time) / CLOCKS_PER_SEC);
    if (compares)
        std::printf(", plain search %.3f s, ratio %.2f", double(master.plain_time) / CLOCKS_PER_SEC,
                    double(master.polycut_time) / double(master.plain_time));
    std::printf("\n");
}

} // namespace

int main(int count, char **words) try {
    run({words + 1, words + count});
} catch (const std::exception &error) {
    std::fprintf(stderr, "bin_packing: %s\n", error.what());
    return 1;
}
