/* GLPK as a host: cuts at fractional points, lazy rows at integral ones, polycut's heuristic, and selectors. */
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

static void free_arrays(Search *search) {
    free(search->point);
    free(search->values);
    free(search->columns);
}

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

/* Returns the LP's point, counted from 0. */
static const double *read_point(Search *search, glp_prob *problem) {
    for (int index = 1; index <= search->host.columns; index++) search->point[index] = glp_get_col_prim(problem, index);
    return search->point + 1;
}

/* Branches on the middle one of the fractional selectors, which halves a range. Without one, GLPK chooses. */
static void branch_on_selector(Search *search, glp_tree *tree) {
    int count = 0;
    for (int index = search->host.model_columns + 1; index <= search->host.columns; index++)
        if (glp_ios_can_branch(tree, index)) search->columns[count++] = index;
    if (count > 0) glp_ios_branch_upon(tree, search->columns[count / 2], GLP_NO_BRNCH);
}

static void offer_solution(Search *search, glp_tree *tree, int depth) {
    glp_prob *problem = glp_ios_get_prob(tree);
    const double incumbent = glp_mip_obj_val(problem), *cutoff = glp_mip_status(problem) == GLP_FEAS ? &incumbent : NULL;
    int32_t found;
    if (!cutoff && host_extend_start(&search->host, search->values + 1)) glp_ios_heur_sol(tree, search->values);
    check(polycut_handler_improve(search->host.handler, search->host.columns, search->point + 1, NULL, NULL, depth,
                                  cutoff, search->values + 1, &found));
    if (found) glp_ios_heur_sol(tree, search->values);
}

static void callback(glp_tree *tree, void *user) {
    const int reason = glp_ios_reason(tree);
    if (reason == GLP_IBRANCH) branch_on_selector(user, tree);
    if (reason != GLP_IROWGEN && reason != GLP_ICUTGEN && reason != GLP_IHEUR) return;

    Search *search = user;
    Host *host = &search->host;
    glp_prob *problem = glp_ios_get_prob(tree);
    const int node = glp_ios_curr_node(tree), depth = glp_ios_node_level(tree, node);
    const double *point = read_point(search, problem);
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

/* Gives the problem the columns and the extra rows that it does not have yet. */
static void grow(Search *search, glp_prob *problem) {
    Host *host = &search->host;
    free_arrays(search);
    search->point = allocate(host->columns + 1, sizeof(double));
    search->values = allocate(host->columns + 1, sizeof(double));
    search->columns = allocate(host->columns + 1, sizeof(int));
    for (int32_t column = glp_get_num_cols(problem); column < host->columns; column++) {
        const double lower = host->lower[column], upper = host->upper[column];
        const int index = glp_add_cols(problem, 1);
        glp_set_obj_coef(problem, index, host->cost[column]);
        glp_set_col_bnds(problem, index, bound_type(lower, upper), lower, upper);
        glp_set_col_kind(problem, index, host->integer[column] ? GLP_IV : GLP_CV);
    }
    add_rows(search, problem, host_new_extra_rows(host));
}

/* Returns whether the LP has an optimum. */
static int solve_lp(glp_prob *problem) {
    if (glp_simplex(problem, NULL)) fail("GLPK could not solve the first LP");
    if (glp_get_status(problem) == GLP_UNBND) fail("the first LP is unbounded: give the columns bounds");
    return glp_get_status(problem) == GLP_OPT;
}

int main(int argc, char **argv) {
    Search search = {.host = host_open(argc, argv)};
    Host *host = &search.host;
    if (host_search_first(host)) {
        host_close(host);
        return 0;
    }
    glp_term_out(GLP_OFF);
    glp_prob *problem = glp_create_prob();
    glp_set_obj_dir(problem, host->sense == POLYCUT_MINIMIZE ? GLP_MIN : GLP_MAX);
    glp_set_obj_coef(problem, 0, host->constant);
    grow(&search, problem);
    add_rows(&search, problem, host_model_rows(host));

    /* No column can be added during the search, so the ranges are refined before it. */
    if (solve_lp(problem)) {
        host_refine(host, read_point(&search, problem));
        grow(&search, problem);
    }

    /* The presolver would renumber the columns, and the rounding heuristic takes solutions without the lazy rows. */
    glp_iocp settings;
    glp_init_iocp(&settings);
    settings.presolve = GLP_OFF;
    settings.sr_heur = GLP_OFF;
    settings.tol_int = HOST_INTEGRALITY / 2;
    settings.cb_func = callback;
    settings.cb_info = &search;

    if (solve_lp(problem) && glp_intopt(problem, &settings)) fail("GLPK's search failed");
    for (int32_t column = 0; column < host->columns; column++) search.point[column] = glp_mip_col_val(problem, column + 1);
    host_report(host, search.root_bound, glp_mip_status(problem) == GLP_OPT ? search.point : NULL);

    glp_delete_prob(problem);
    free_arrays(&search);
    host_close(host);
    return 0;
}
