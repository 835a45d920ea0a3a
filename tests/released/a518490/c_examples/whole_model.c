/* Solves a whole model, with a log, and with Ctrl-C as an interrupt.
 *
 * Pick at most two of four projects, for the greatest return less its standard deviation:
 * maximise 6 x0 + 7 x1 + 9 x2 + 2 x3 - z, with sqrt(9 x0 + 16 x1 + 64 x2 + x3) <= z.
 * The first two are best: 13 - 5 = 8. */
#include <math.h>
#include <polycut.h>
#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t stop_requested = 0;

static void request_stop(int signal_number) {
    (void)signal_number;
    stop_requested = 1;
}

static int32_t should_stop(void *user) {
    (void)user;
    return stop_requested;
}

static int32_t write_line(void *stream, const char *line) { return fprintf((FILE *)stream, "%s\n", line) < 0; }

static int build(polycut_model *model) {
    const double cost[] = {6, 7, 9, 2, -1}, lower[] = {0, 0, 0, 0, 0}, upper[] = {1, 1, 1, 1, INFINITY};
    const double variances[] = {9, 16, 64, 1}, ones[] = {1, 1, 1, 1}, fewest = 0, most = 2;
    const int32_t integer[] = {1, 1, 1, 1, 0}, projects[] = {0, 1, 2, 3}, starts[] = {0, 4};
    return polycut_model_add_columns(model, 5, cost, lower, upper, integer) ||
           polycut_model_add_rows(model, 1, starts, projects, ones, &fewest, &most) ||
           polycut_model_add_plain_cone(model, 4, projects, variances, 0.0, 4) ||
           polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 0.0);
}

int main(void) {
    polycut_model *model = NULL;
    polycut_options *options = NULL;
    polycut_result *result = NULL;
    int32_t status = 0, count = 0;
    const char *status_name;
    const double *solution;
    double objective = NAN, bound;

    signal(SIGINT, request_stop);
    if (polycut_model_new(&model) || build(model) || polycut_options_new(&options) ||
        polycut_options_set(options, "time_limit", "60") || polycut_options_set_log(options, write_line, stdout) ||
        polycut_options_set_interrupt(options, should_stop, NULL) || polycut_model_solve(model, options, &result) ||
        polycut_result_status(result, &status, &status_name) ||
        polycut_result_values(result, &objective, &bound, NULL) || polycut_result_solution(result, &count, &solution))
        fprintf(stderr, "%s\n", polycut_last_error());
    else
        printf("%s: objective %g, bound %g\n", status_name, objective, bound);
    for (int32_t column = 0; column < count; column++) printf("x%d = %g\n", (int)column, solution[column]);

    polycut_result_free(result);
    polycut_options_free(options);
    polycut_model_free(model);
    return !(status == POLYCUT_STATUS_OPTIMAL && fabs(objective - 8) < 1e-6);
}
