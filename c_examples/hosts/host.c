#include "host.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* How far the solver's tolerances may take its objective from that of a true solution. */
static const double OBJECTIVE_TOLERANCE = 1e-4;
static const double GAP = 1e-6;

void fail(const char *message) {
    fprintf(stderr, "%s\n", message);
    exit(1);
}

void check(polycut_code code) {
    if (code != POLYCUT_OK) fail(polycut_last_error());
}

void *allocate(int32_t count, int32_t size) {
    void *zeros = calloc(count > 0 ? count : 1, size);
    if (!zeros) fail("out of memory");
    return zeros;
}

void read_arguments(int argc, char **argv, polycut_model **model, polycut_options **options) {
    if (argc < 2) fail("the arguments are FILE.cbf [OPTION=VALUE]..., such as cuts=none");
    check(polycut_options_new(options));
    for (int i = 2; i < argc; i++) {
        char *equals = strchr(argv[i], '=');
        if (!equals) fail("an option is written as OPTION=VALUE");
        *equals = '\0';
        check(polycut_options_set(*options, argv[i], equals + 1));
    }
    check(polycut_model_read(argv[1], model));
}

static void free_columns(Host *host) {
    free(host->cost);
    free(host->lower);
    free(host->upper);
    free(host->integer);
}

static void read_columns(Host *host) {
    const int32_t own = host->model_columns;
    int32_t extra, feasible;
    check(polycut_handler_extra_column_count(host->handler, &extra));
    free_columns(host);
    host->columns = own + extra;
    host->cost = allocate(host->columns, sizeof(double));
    host->lower = allocate(host->columns, sizeof(double));
    host->upper = allocate(host->columns, sizeof(double));
    host->integer = allocate(host->columns, sizeof(int32_t));
    check(polycut_model_columns(host->model, own, host->cost, host->lower, host->upper, host->integer));
    check(polycut_handler_extra_columns(host->handler, extra, host->lower + own, host->upper + own));
    check(polycut_handler_extra_integers(host->handler, extra, host->integer + own));

    /* A file may state bounds as rows or leave them to the cones. Without them, the first LP can be unbounded. */
    check(polycut_handler_propagate(host->handler, host->columns, host->lower, host->upper, NULL, &feasible));
}

Host host_open(int argc, char **argv) {
    Host host = {0};
    read_arguments(argc, argv, &host.model, &host.options);
    check(polycut_handler_new(host.model, host.options, POLYCUT_HOST_EXTRA_COLUMNS | POLYCUT_HOST_SELECTORS, &host.handler));
    check(polycut_rows_new(&host.batch));
    check(polycut_model_objective(host.model, &host.sense, &host.constant));
    check(polycut_model_size(host.model, &host.model_columns, NULL, NULL));
    read_columns(&host);
    return host;
}

void host_close(Host *host) {
    polycut_rows_free(host->batch);
    polycut_handler_free(host->handler);
    polycut_options_free(host->options);
    polycut_model_free(host->model);
    free(host->start);
    free_columns(host);
}

int host_search_first(Host *host) {
    polycut_handover *handover;
    polycut_result *result;
    check(polycut_handover_new(host->model, &handover));
    check(polycut_handover_tell(handover, "gap", GAP));
    check(polycut_handover_search(handover, host->options, &result));
    polycut_handover_free(handover);
    if (!result) return 0;

    int32_t status, count;
    double objective, root_bound;
    const double *solution;
    check(polycut_result_status(result, &status, NULL));
    check(polycut_result_values(result, &objective, NULL, &root_bound));
    check(polycut_result_solution(result, &count, &solution));
    if (count > 0) host->start = memcpy(allocate(count, sizeof(double)), solution, count * sizeof(double));
    polycut_result_free(result);
    if (status == POLYCUT_STATUS_OPTIMAL) report(root_bound, objective);
    if (status == POLYCUT_STATUS_INFEASIBLE) puts("infeasible");
    return status == POLYCUT_STATUS_OPTIMAL || status == POLYCUT_STATUS_INFEASIBLE;
}

static Rows view(const polycut_rows *batch) {
    Rows rows;
    check(polycut_rows_get(batch, &rows.count, &rows.starts, &rows.columns, &rows.values, &rows.lower, &rows.upper));
    return rows;
}

Rows host_model_rows(Host *host) {
    check(polycut_model_rows(host->model, host->batch));
    return view(host->batch);
}

Rows host_new_extra_rows(Host *host) {
    check(polycut_handler_extra_rows(host->handler, host->batch));
    const Rows all = view(host->batch);
    const int32_t known = host->extra_rows;
    host->extra_rows = all.count;
    return (Rows){all.count - known, all.starts + known, all.columns, all.values, all.lower + known, all.upper + known};
}

void host_refine(Host *host, const double *point) {
    int32_t found, refined, refined_at_start = 0;
    double *solution = allocate(host->columns, sizeof(double));
    check(polycut_handler_improve(host->handler, host->columns, point, NULL, NULL, 0, NULL, solution, &found));
    check(polycut_handler_refine_ranges(host->handler, host->columns, found ? solution : point, &refined));
    free(solution);
    if (host->start)
        check(polycut_handler_refine_ranges(host->handler, host->model_columns, host->start, &refined_at_start));
    if (refined || refined_at_start) read_columns(host);
}

int host_extend_start(Host *host, double *solution) {
    int32_t completion;
    if (!host->start) return 0;
    check(polycut_handler_complete(host->handler, host->model_columns, host->start, host->columns, solution, &completion));
    return completion == POLYCUT_COMPLETION_SOLUTION;
}

Rows host_separate(Host *host, const double *point, int32_t depth) {
    check(polycut_handler_separate(host->handler, host->columns, point, NULL, NULL, depth, host->batch));
    return view(host->batch);
}

int host_must_reject(const Host *host, const double *point) {
    for (int32_t column = 0; column < host->columns; column++)
        if (host->integer[column] && fabs(point[column] - round(point[column])) > HOST_INTEGRALITY) return 0;
    int32_t feasible;
    check(polycut_handler_check(host->handler, host->columns, point, &feasible));
    return !feasible;
}

double host_objective(const Host *host, const double *point) {
    double sum = host->constant;
    for (int32_t column = 0; column < host->columns; column++) sum += host->cost[column] * point[column];
    return sum;
}

void report(double root_bound, double optimum) { printf("root bound: %.9g\noptimum: %.9g\n", root_bound, optimum); }

void host_report(Host *host, double root_bound, const double *optimum) {
    if (!optimum) {
        puts("infeasible");
        return;
    }
    /* The solver's point is only within its tolerances. The completed one satisfies the model as written. */
    int32_t completion;
    double *solution = allocate(host->columns, sizeof(double));
    check(polycut_handler_complete(host->handler, host->columns, optimum, host->columns, solution, &completion));
    const double objective = host_objective(host, solution);
    if (completion != POLYCUT_COMPLETION_SOLUTION ||
        fabs(objective - host_objective(host, optimum)) > OBJECTIVE_TOLERANCE * fmax(1, fabs(objective)))
        fail("the solver's optimum violates a cone");
    report(root_bound, objective);
    free(solution);
}
