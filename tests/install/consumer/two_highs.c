/* The program's HiGHS and polycut's take turns. A HiGHS refuses to run with another number of threads than its
 * process-wide scheduler has, and polycut asks for one, so the program's two would show a shared scheduler. */
#include <interfaces/highs_c_api.h>
#include <math.h>
#include <polycut.h>
#include <stdio.h>

static const double lower[] = {0, 0, 0, 0, 0}, upper[] = {1, 1, 1, 1, INFINITY}, gain[] = {6, 7, 9, 2, -1};
static const double ones[] = {1, 1, 1, 1}, variances[] = {9, 16, 64, 1}, fewest = 0, most = 2;
static const int32_t integer[] = {1, 1, 1, 1, 0}, projects[] = {0, 1, 2, 3}, starts[] = {0, 4};

/* Without the cone, the best two projects give 7 + 9. */
static int own_highs_solves(void *highs) {
    return Highs_clearSolver(highs) == kHighsStatusOk && Highs_run(highs) == kHighsStatusOk &&
           fabs(Highs_getObjectiveValue(highs) - 16) < 1e-6;
}

/* With it, they give 6 + 7 - sqrt(9 + 16). */
static int polycut_solves(const char *relaxation) {
    polycut_model *model = NULL;
    polycut_options *options = NULL;
    polycut_result *result = NULL;
    double objective = NAN;
    if (polycut_model_new(&model) || polycut_model_add_columns(model, 5, gain, lower, upper, integer) ||
        polycut_model_add_rows(model, 1, starts, projects, ones, &fewest, &most) ||
        polycut_model_add_plain_cone(model, 4, projects, variances, 0.0, 4) ||
        polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 0.0) || polycut_options_new(&options) ||
        polycut_options_set(options, "relaxation", relaxation) || polycut_model_solve(model, options, &result) ||
        polycut_result_values(result, &objective, NULL, NULL))
        fprintf(stderr, "%s\n", polycut_last_error());
    polycut_result_free(result);
    polycut_options_free(options);
    polycut_model_free(model);
    return fabs(objective - 8) < 1e-6;
}

int main(void) {
    void *highs = Highs_create();
    int passed = !Highs_setBoolOptionValue(highs, "output_flag", 0) && !Highs_setIntOptionValue(highs, "threads", 2) &&
                 !Highs_addCols(highs, 5, gain, lower, upper, 0, NULL, NULL, NULL) &&
                 !Highs_addRow(highs, fewest, most, 4, projects, ones) &&
                 !Highs_changeColsIntegralityByRange(highs, 0, 4, integer) &&
                 !Highs_changeObjectiveSense(highs, kHighsObjSenseMaximize) && own_highs_solves(highs) &&
                 polycut_solves("auto") && own_highs_solves(highs) && polycut_solves("highs") &&
                 own_highs_solves(highs);
    Highs_destroy(highs);
    Highs_resetGlobalScheduler(1);
    return !(passed && polycut_solves("auto"));
}
