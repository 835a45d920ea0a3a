/* The program's own HiGHS as a host. It has no callback for cuts, so a cut loop tightens the LP, and an outer
 * approximation then solves MIPs until the optimum of one satisfies the cones. */
#include "host.h"

#include <interfaces/highs_c_api.h>
#include <stdlib.h>

enum { ROOT_ROUNDS = 200 };

static void check_highs(HighsInt status) {
    if (status == kHighsStatusError) fail("a call of HiGHS failed");
}

/* With the default 32-bit HighsInt, polycut's arrays go in as they are. Returns the number of rows. */
static int32_t add_rows(void *highs, Rows rows) {
    check_highs(Highs_addRows(highs, rows.count, rows.lower, rows.upper, rows.starts[rows.count], rows.starts,
                              rows.columns, rows.values));
    return rows.count;
}

/* Returns whether there is a solution. */
static int solve(void *highs, double *point) {
    check_highs(Highs_run(highs));
    const HighsInt status = Highs_getModelStatus(highs);
    if (status == kHighsModelStatusInfeasible) return 0;
    if (status != kHighsModelStatusOptimal) fail("HiGHS found no optimum: do the columns have bounds?");
    check_highs(Highs_getSolution(highs, point, NULL, NULL, NULL));
    return 1;
}

int main(int argc, char **argv) {
    Host host = host_open(argc, argv);
    double *point = allocate(host.columns, sizeof(double));

    void *highs = Highs_create();
    check_highs(Highs_setBoolOptionValue(highs, "output_flag", 0));
    check_highs(Highs_setDoubleOptionValue(highs, "mip_rel_gap", 1e-6));
    /* Below polycut's tolerance, or a cut might not move the MIP's optimum. */
    check_highs(Highs_setDoubleOptionValue(highs, "mip_feasibility_tolerance", 1e-8));
    check_highs(Highs_addCols(highs, host.columns, host.cost, host.lower, host.upper, 0, NULL, NULL, NULL));
    check_highs(Highs_changeObjectiveSense(highs, host.sense));
    add_rows(highs, host_model_rows(&host));
    add_rows(highs, host_extra_rows(&host));

    int feasible = solve(highs, point);
    for (int round = 0; feasible && round < ROOT_ROUNDS && add_rows(highs, host_separate(&host, point, 0)); round++)
        feasible = solve(highs, point);
    const double root_bound = host_objective(&host, point);

    for (int32_t column = 0; column < host.columns; column++)
        if (host.integer[column]) check_highs(Highs_changeColIntegrality(highs, column, kHighsVarTypeInteger));
    while (feasible && (feasible = solve(highs, point)) && host_must_reject(&host, point))
        if (!add_rows(highs, host_separate(&host, point, 1))) fail("no safe row cuts the MIP's optimum off");
    host_report(&host, root_bound, feasible ? point : NULL);

    Highs_destroy(highs);
    free(point);
    host_close(&host);
    return 0;
}
