// Cbc as a host, with polycut as a CglCutGenerator.
//
// Cbc accepts an integral point without asking its generators, and its mode for lazy rows, OsiBabSolver(4), can call a
// feasible model infeasible. So the cones are enforced from outside: an optimum that violates one gets rows, and the
// search runs again. Each search solves a relaxation, so the first optimum that satisfies the cones is the model's.
#include "host.h"

#include <CbcModel.hpp>
#include <CglCutGenerator.hpp>
#include <OsiClpSolverInterface.hpp>
#include <OsiCuts.hpp>
#include <algorithm>
#include <vector>

namespace {

constexpr int ROOT_ROUNDS = 200;

// Without this bit, Cbc fixes a column that no row of the LP holds back, although a later cut may need it.
constexpr int NO_DUAL_FIXING = 1 << 30;

// COIN-OR's infinity is the largest double.
double finite(double bound) { return std::max(-COIN_DBL_MAX, std::min(bound, COIN_DBL_MAX)); }

OsiRowCut row_cut(Rows rows, int32_t row) {
    const int32_t start = rows.starts[row];
    OsiRowCut cut;
    cut.setRow(rows.starts[row + 1] - start, rows.columns + start, rows.values + start);
    cut.setLb(finite(rows.lower[row]));
    cut.setUb(finite(rows.upper[row]));
    cut.setGloballyValid();
    return cut;
}

int32_t add_rows(OsiSolverInterface &lp, Rows rows) {
    for (int32_t row = 0; row < rows.count; row++) {
        const OsiRowCut cut = row_cut(rows, row);
        lp.addRow(cut.row(), cut.lb(), cut.ub());
    }
    return rows.count;
}

// Its clones share one handler. With threads in Cbc, give each a polycut_handler_clone and a batch of its own.
class PolycutGenerator : public CglCutGenerator {
  public:
    PolycutGenerator(Host &host, double &root_bound) : host_(&host), root_bound_(&root_bound) {}

    CglCutGenerator *clone() const override { return new PolycutGenerator(*this); }

    void generateCuts(const OsiSolverInterface &lp, OsiCuts &cuts, const CglTreeInfo info) override {
        if (!info.inTree) *root_bound_ = host_objective(host_, lp.getColSolution());
        const Rows rows = host_separate(host_, lp.getColSolution(), info.inTree ? std::max(info.level, 1) : 0);
        for (int32_t row = 0; row < rows.count; row++) cuts.insert(row_cut(rows, row));
    }

  private:
    Host *host_;
    double *root_bound_;
};

// Gives the LP the columns and the extra rows that it does not have yet.
void grow(Host &host, OsiSolverInterface &lp) {
    for (int32_t column = lp.getNumCols(); column < host.columns; column++) {
        lp.addCol(0, nullptr, nullptr, finite(host.lower[column]), finite(host.upper[column]),
                  host.sense * host.cost[column]);
        if (host.integer[column]) lp.setInteger(column);
    }
    add_rows(lp, host_new_extra_rows(&host));
}

void cut_off(Host &host, OsiSolverInterface &lp, const double *point) {
    if (!add_rows(lp, host_separate(&host, point, 1))) fail("no safe row cuts an integral point off");
}

void refine(Host &host, OsiSolverInterface &lp, const double *point) {
    host_refine(&host, point);
    grow(host, lp);
    lp.resolve();
}

struct Search {
    double root_bound;
    std::vector<double> optimum;
};

// Cbc has a priority for each integer column, in their order, and takes the lowest first.
void branch_on_selectors_first(const Host &host, CbcModel &cbc) {
    std::vector<int> priorities;
    for (int32_t column = 0; column < host.columns; column++)
        if (host.integer[column]) priorities.push_back(column < host.model_columns ? 2 : 1);
    if (!priorities.empty()) cbc.passInPriorities(priorities.data(), false);
}

Search branch_and_cut(Host &host, const OsiSolverInterface &lp) {
    CbcModel cbc(lp);
    Search search{host_objective(&host, lp.getColSolution()), {}};
    PolycutGenerator generator(host, search.root_bound);
    cbc.setLogLevel(0);
    cbc.addCutGenerator(&generator, 1, "polycut");
    cbc.setMaximumCutPassesAtRoot(-ROOT_ROUNDS);
    cbc.setMoreSpecialOptions(cbc.moreSpecialOptions() | NO_DUAL_FIXING);
    branch_on_selectors_first(host, cbc);
    cbc.initialSolve();
    std::vector<double> start(host.columns);
    if (host_extend_start(&host, start.data()))
        cbc.setBestSolution(start.data(), host.columns, host.sense * (host_objective(&host, start.data()) - host.constant));
    cbc.branchAndBound();
    if (!cbc.isProvenOptimal() && !cbc.isProvenInfeasible()) fail("Cbc's search failed");

    if (const double *best = cbc.bestSolution()) search.optimum.assign(best, best + host.columns);
    return search;
}

} // namespace

int main(int argc, char **argv) {
    Host host = host_open(argc, argv);
    if (host_search_first(&host)) {
        host_close(&host);
        return 0;
    }
    OsiClpSolverInterface lp;
    lp.messageHandler()->setLogLevel(0);
    grow(host, lp);
    add_rows(lp, host_model_rows(&host));

    lp.initialSolve();
    if (lp.isProvenDualInfeasible()) fail("the first LP is unbounded: give the columns bounds");
    if (lp.isProvenOptimal()) refine(host, lp, lp.getColSolution());

    // Cbc would stop at an integral first point, without a round of cuts.
    while (lp.isProvenOptimal() && host_must_reject(&host, lp.getColSolution())) {
        cut_off(host, lp, lp.getColSolution());
        lp.resolve();
    }

    Search search = branch_and_cut(host, lp);
    const double root_bound = search.root_bound;
    while (!search.optimum.empty() && host_must_reject(&host, search.optimum.data())) {
        cut_off(host, lp, search.optimum.data());
        refine(host, lp, search.optimum.data());
        search = branch_and_cut(host, lp);
    }
    host_report(&host, root_bound, search.optimum.empty() ? nullptr : search.optimum.data());
    host_close(&host);
    return 0;
}
