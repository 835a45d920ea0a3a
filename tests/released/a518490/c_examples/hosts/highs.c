/* The program's own HiGHS as a host, through the adapter. With search=off, all nodes are HiGHS's. */
#include "host.h"

#include <polycut/highs.h>
#include <stdio.h>

int main(int argc, char **argv) {
    polycut_model *model;
    polycut_options *options;
    polycut_highs_result result;
    read_arguments(argc, argv, &model, &options);

    void *highs = Highs_create();
    if (Highs_setBoolOptionValue(highs, "output_flag", 0) || Highs_setDoubleOptionValue(highs, "mip_rel_gap", 1e-6))
        fail("HiGHS refuses an option");
    if (polycut_highs_solve_model(highs, model, options, NULL, &result)) fail(result.error);

    if (result.status == POLYCUT_STATUS_INFEASIBLE)
        puts("infeasible");
    else if (result.status == POLYCUT_STATUS_UNBOUNDED)
        puts("unbounded");
    else if (result.status == POLYCUT_STATUS_OPTIMAL)
        report(result.root_bound, result.objective);
    else
        fail("HiGHS's search failed");

    Highs_destroy(highs);
    polycut_options_free(options);
    polycut_model_free(model);
    return 0;
}
