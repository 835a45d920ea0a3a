/* GLPK as a host: cuts at fractional points, lazy rows at integral ones, and polycut's heuristic. */
#include "host.h"

#include <glpk.h>
#include <math.h>
#include <stdlib.h>

enum { ROOT_ROUNDS = 100, NODE_ROUNDS = 2 };

/* GLPK counts from 1, so these arrays have an unused first entry. */
typedef struct {
    Host host;
    double *point, *values;
    int *columns;
    int node, rounds;
    double root_bound;
} Search;

static int bound_type(double lower, double upper) {
    if (isinf(lower)) return isinf(upper) ? GLP_FR : GLP_UP;
    if (isinf(upper)) return GLP_LO;
    return lower == upper ? GLP_FX : GLP_DB;
}

/* Copies a row to `columns` and `values`, and returns its length. */
static int stage_row(Search *search, Rows rows, int32_t row) {
    int length = 0;
    for (int32_t k = rows.starts[row]; k < rows.starts[row + 1]; k++) {
        length++;
        search->columns[length] = rows.columns[k] + 1;
        search->values[length] = rows.values[k];
    }
    return length;
}

static void add_rows(Search *search, glp_prob *problem, Rows rows) {
    for (int32_t row = 0; row < rows.count; row++) {
        const int index = glp_add_rows(problem, 1), length = stage_row(search, rows, row);
        glp_set_mat_row(problem, index, length, search->columns, search->values);
        glp_set_row_bnds(problem, index, bound_type(rows.lower[row], rows.upper[row]), rows.lower[row], rows.upper[row]);
    }
}

/* A cut in GLPK's pool has one side. */
static void add_cuts(Search *search, glp_tree *tree, Rows cuts) {
    for (int32_t row = 0; row < cuts.count; row++) {
        const int length = stage_row(search, cuts, row);
        if (isfinite(cuts.lower[row]))
            glp_ios_add_row(tree, NULL, 0, 0, length, search->columns, search->values, GLP_LO, cuts.lower[row]);
        if (isfinite(cuts.upper[row]))
            glp_ios_add_row(tree, NULL, 0, 0, length, search->columns, search->values, GLP_UP, cuts.upper[row]);
    }
}

static void offer_solution(Search *search, glp_tree *tree, int depth) {
    glp_prob *problem = glp_ios_get_prob(tree);
    const double incumbent = glp_mip_obj_val(problem), *cutoff = glp_mip_status(problem) == GLP_FEAS ? &incumbent : NULL;
    int32_t found;
    check(polycut_handler_improve(search->host.handler, search->host.columns, search->point + 1, NULL, NULL, depth,
                                  cutoff, search->values + 1, &found));
    if (found) glp_ios_heur_sol(tree, search->values);
}

static void callback(glp_tree *tree, void *user) {
    const int reason = glp_ios_reason(tree);
    if (reason != GLP_IROWGEN && reason != GLP_ICUTGEN && reason != GLP_IHEUR) return;

    Search *search = user;
    Host *host = &search->host;
    glp_prob *problem = glp_ios_get_prob(tree);
    const int node = glp_ios_curr_node(tree), depth = glp_ios_node_level(tree, node);
    double *point = search->point + 1;
    for (int32_t column = 0; column < host->columns; column++) point[column] = glp_get_col_prim(problem, column + 1);
    if (depth == 0) search->root_bound = glp_get_obj_val(problem);
    if (node != search->node) search->rounds = 0;
    search->node = node;

    if (reason == GLP_IROWGEN && host_must_reject(host, point))
        add_rows(search, problem, host_separate(host, point, depth));
    else if (reason == GLP_ICUTGEN && search->rounds++ < (depth == 0 ? ROOT_ROUNDS : NODE_ROUNDS))
        add_cuts(search, tree, host_separate(host, point, depth));
    else if (reason == GLP_IHEUR && search->rounds == 0)
        offer_solution(search, tree, depth);
}

static glp_prob *load(Search *search) {
    Host *host = &search->host;
    glp_prob *problem = glp_create_prob();
    glp_set_obj_dir(problem, host->sense == POLYCUT_MINIMIZE ? GLP_MIN : GLP_MAX);
    glp_set_obj_coef(problem, 0, host->constant);
    for (int32_t column = 0; column < host->columns; column++) {
        const double lower = host->lower[column], upper = host->upper[column];
        const int index = glp_add_cols(problem, 1);
        glp_set_obj_coef(problem, index, host->cost[column]);
        glp_set_col_bnds(problem, index, bound_type(lower, upper), lower, upper);
        glp_set_col_kind(problem, index, host->integer[column] ? GLP_IV : GLP_CV);
    }
    add_rows(search, problem, host_model_rows(host));
    add_rows(search, problem, host_extra_rows(host));
    return problem;
}

int main(int argc, char **argv) {
    Search search = {.host = host_open(argc, argv)};
    const int32_t columns = search.host.columns;
    search.point = allocate(columns + 1, sizeof(double));
    search.values = allocate(columns + 1, sizeof(double));
    search.columns = allocate(columns + 1, sizeof(int));
    glp_term_out(GLP_OFF);
    glp_prob *problem = load(&search);

    /* The presolver would renumber the columns, and the rounding heuristic takes solutions without the lazy rows. */
    glp_iocp settings;
    glp_init_iocp(&settings);
    settings.presolve = GLP_OFF;
    settings.sr_heur = GLP_OFF;
    settings.tol_int = HOST_INTEGRALITY / 2;
    settings.cb_func = callback;
    settings.cb_info = &search;

    if (glp_simplex(problem, NULL)) fail("GLPK could not solve the first LP");
    if (glp_get_status(problem) == GLP_UNBND) fail("the first LP is unbounded: give the columns bounds");
    if (glp_get_status(problem) == GLP_OPT && glp_intopt(problem, &settings)) fail("GLPK's search failed");
    for (int32_t column = 0; column < columns; column++) search.point[column] = glp_mip_col_val(problem, column + 1);
    host_report(&search.host, search.root_bound, glp_mip_status(problem) == GLP_OPT ? search.point : NULL);

    glp_delete_prob(problem);
    free(search.point);
    free(search.values);
    free(search.columns);
    host_close(&search.host);
    return 0;
}
