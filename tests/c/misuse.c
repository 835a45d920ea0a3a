/* Each kind of misuse gets a code and a message, writes no output, and leaves its handles as they were. */
#include "support.h"

static const double ZEROS[] = {0, 0, 0}, ONES[] = {1, 1, 1}, WITH_NAN[] = {0, NAN, 0};
static const double WITH_INFINITY[] = {0, INFINITY, 0};

static void null_handles(void) {
    polycut_options *options;
    polycut_model *model;
    polycut_handler *handler;
    polycut_result *result;
    const char *name;
    int32_t number;
    double value[3];
    REFUSED(polycut_options_new(NULL), "polycut_options_new: options is NULL");
    REFUSED(polycut_options_clone(NULL, &options), "options is NULL");
    REFUSED(polycut_options_set(NULL, "gap", "0"), "options is NULL");
    REFUSED(polycut_options_get(NULL, "gap", 0, NULL, &number), "options is NULL");
    REFUSED(polycut_options_set_log(NULL, NULL, NULL), "options is NULL");
    REFUSED(polycut_options_set_interrupt(NULL, NULL, NULL), "options is NULL");
    REFUSED(polycut_cone_new_ordinary(0, NULL, NULL, 1, NULL), "cone is NULL");
    REFUSED(polycut_cone_new_rotated(1, 0, NULL, NULL, 1, 0, NULL, NULL, 1, NULL), "cone is NULL");
    REFUSED(polycut_cone_add_linear(NULL, 0, NULL, NULL, 1), "cone is NULL");
    REFUSED(polycut_cone_add_square(NULL, 1, 0, NULL, NULL, 1), "cone is NULL");
    REFUSED(polycut_model_new(NULL), "model is NULL");
    REFUSED(polycut_model_read(NULL, &model), "path is NULL");
    REFUSED(polycut_model_name_count(NULL, &number), "model is NULL");
    REFUSED(polycut_model_name(NULL, 0, NULL), "name is NULL");
    REFUSED(polycut_model_clone(NULL, &model), "model is NULL");
    REFUSED(polycut_model_add_columns(NULL, 1, NULL, ZEROS, ONES, NULL), "model is NULL");
    REFUSED(polycut_model_add_rows(NULL, 0, NULL, NULL, NULL, NULL, NULL), "model is NULL");
    REFUSED(polycut_model_add_cone(NULL, NULL), "model is NULL");
    REFUSED(polycut_model_add_plain_cone(NULL, 0, NULL, NULL, 0, 0), "model is NULL");
    REFUSED(polycut_model_set_objective(NULL, POLYCUT_MINIMIZE, 0), "model is NULL");
    REFUSED(polycut_model_objective(NULL, NULL, NULL), "model is NULL");
    REFUSED(polycut_model_size(NULL, NULL, NULL, NULL), "model is NULL");
    REFUSED(polycut_model_columns(NULL, 0, NULL, NULL, NULL, NULL), "model is NULL");
    REFUSED(polycut_model_rows(NULL, NULL), "model is NULL");
    REFUSED(polycut_model_is_feasible(NULL, 3, ZEROS, &number), "model is NULL");
    REFUSED(polycut_model_inspect(NULL, 0, NULL, &number), "model is NULL");
    REFUSED(polycut_model_solve(NULL, NULL, &result), "model is NULL");
    REFUSED(polycut_rows_new(NULL), "rows is NULL");
    REFUSED(polycut_rows_get(NULL, NULL, NULL, NULL, NULL, NULL, NULL), "rows is NULL");
    REFUSED(polycut_rows_origin(NULL, 0, NULL, NULL), "rows is NULL");
    REFUSED(polycut_handler_new(NULL, NULL, 0, &handler), "model is NULL");
    REFUSED(polycut_handler_clone(NULL, &handler), "handler is NULL");
    REFUSED(polycut_handler_extra_column_count(NULL, &number), "handler is NULL");
    REFUSED(polycut_handler_extra_columns(NULL, 0, NULL, NULL), "handler is NULL");
    REFUSED(polycut_handler_extra_rows(NULL, NULL), "is NULL");
    REFUSED(polycut_handler_statistic(NULL, "", value), "handler is NULL");
    REFUSED(polycut_handler_statistic_at(NULL, 0, &name, value), "handler is NULL");
    REFUSED(polycut_handler_separate(NULL, 3, ZEROS, NULL, NULL, 0, NULL), "handler is NULL");
    REFUSED(polycut_handler_propagate(NULL, 0, NULL, NULL, NULL, &number), "handler is NULL");
    REFUSED(polycut_handler_branch(NULL, 3, ZEROS, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, &number),
            "handler is NULL");
    REFUSED(polycut_handler_record_gain(NULL, 0, 0, 1, ONES, 0, 1), "handler is NULL");
    REFUSED(polycut_handler_check(NULL, 3, ZEROS, &number), "handler is NULL");
    REFUSED(polycut_handler_complete(NULL, 3, ZEROS, 3, value, &number), "handler is NULL");
    REFUSED(polycut_handler_improve(NULL, 3, ZEROS, NULL, NULL, 0, NULL, value, &number), "handler is NULL");
    REFUSED(polycut_result_status(NULL, NULL, NULL), "result is NULL");
    REFUSED(polycut_result_values(NULL, NULL, NULL, NULL), "result is NULL");
    REFUSED(polycut_result_effort(NULL, NULL, NULL), "result is NULL");
    REFUSED(polycut_result_solution(NULL, NULL, NULL), "result is NULL");
    REFUSED(polycut_result_statistic(NULL, "", value), "result is NULL");
    REFUSED(polycut_result_statistic_at(NULL, 0, &name, value), "result is NULL");
    OK(polycut_options_free(NULL) | polycut_cone_free(NULL) | polycut_model_free(NULL));
    OK(polycut_rows_free(NULL) | polycut_handler_free(NULL) | polycut_result_free(NULL));
}

static void bad_options(void) {
    polycut_options *options;
    char text[8] = "kept";
    int32_t length = -1;
    OK(polycut_options_new(&options));
    REFUSED(polycut_options_set(options, NULL, "1"), "name is NULL");
    REFUSED(polycut_options_set(options, "gap", NULL), "value is NULL");
    REFUSED(polycut_options_set(options, "gap\xff", "1"), "there is no option 'gap");
    REFUSED(polycut_options_set(options, "gap", "nan"), "option gap is 'nan'");
    REFUSED(polycut_options_get(options, "gap", 6, text, &length), "capacity is 6, but the text needs 7 bytes");
    REFUSED(polycut_options_get(options, "gap", -1, text, &length), "capacity is -1");
    REFUSED(polycut_options_get(options, "gap", 8, NULL, &length), "buffer is NULL");
    REFUSED(polycut_options_get(options, "gap", 0, NULL, NULL), "length is NULL");
    CHECK(strcmp(text, "kept") == 0 && length == -1);
    OK(polycut_options_get(options, "gap", 7, text, NULL));
    SAME(text, "0.0001");
    OK(polycut_options_free(options));
}

/* Most batches go wrong in their second entry, after the first was taken. */
static void bad_columns_and_rows(void) {
    polycut_model *model = small_model();
    const int32_t kinds[] = {1, 2}, starts[] = {0, 1, 2}, falling[] = {0, 2, 1}, negative[] = {-1, 0, 1};
    const int32_t beyond[] = {0, 3};
    double kept[] = {7, 7, 7};
    REFUSED(polycut_model_add_columns(model, -1, NULL, ZEROS, ONES, NULL), "count is -1");
    REFUSED(polycut_model_add_columns(model, 2, NULL, NULL, ONES, NULL), "lower is NULL");
    REFUSED(polycut_model_add_columns(model, 2, WITH_NAN, ZEROS, ONES, NULL), "cost[1] is NaN");
    REFUSED(polycut_model_add_columns(model, 2, NULL, ZEROS, WITH_NAN, NULL), "upper[1] is NaN");
    REFUSED(polycut_model_add_columns(model, 2, NULL, WITH_INFINITY, ONES, NULL), "lower bound of column 4 is inf");
    REFUSED(polycut_model_add_columns(model, 2, NULL, ZEROS, ONES, kinds), "integer[1] is 2");
    REFUSED(polycut_model_add_rows(model, 2, NULL, FIRST_TWO, ONES, ZEROS, ONES), "starts is NULL");
    REFUSED(polycut_model_add_rows(model, 2, falling, FIRST_TWO, ONES, ZEROS, ONES), "starts[2] is 1");
    REFUSED(polycut_model_add_rows(model, 2, negative, FIRST_TWO, ONES, ZEROS, ONES), "starts[0] is -1");
    REFUSED(polycut_model_add_rows(model, 2, starts, beyond, ONES, ZEROS, ONES), "columns[1] is 3, but there are 3");
    REFUSED(polycut_model_add_rows(model, 2, starts, negative, ONES, ZEROS, ONES), "columns[0] is -1");
    REFUSED(polycut_model_add_rows(model, 2, starts, FIRST_TWO, WITH_NAN, ZEROS, ONES), "values[1] is NaN");
    REFUSED(polycut_model_add_rows(model, 2, starts, FIRST_TWO, ONES, WITH_INFINITY, ONES), "row 1 is inf");
    REFUSED(polycut_model_set_objective(model, 0, 0), "sense is 0");
    REFUSED(polycut_model_set_objective(model, POLYCUT_MAXIMIZE, NAN), "constant is NaN");
    REFUSED(polycut_model_columns(model, 2, kept, NULL, NULL, NULL), "count is 2, but there are 3 columns");
    REFUSED(polycut_model_is_feasible(model, 3, ZEROS, NULL), "feasible is NULL");
    REFUSED(polycut_model_rows(model, NULL), "rows is NULL");
    CHECK(kept[0] == 7 && has_size(model, 3, 0, 1) && is_feasible(model, 3, ZEROS));
    OK(polycut_model_free(model));
}

static void bad_cones(void) {
    polycut_model *model = small_model();
    polycut_cone *cone = NULL;
    const int32_t head = 2, absent = 3, negative = -1;
    const double minus_one = -1;
    REFUSED(polycut_model_add_plain_cone(model, 2, FIRST_TWO, ONES, 0, 3), "head is 3");
    REFUSED(polycut_model_add_plain_cone(model, 1, &absent, ONES, 0, 2), "columns[0] is 3");
    REFUSED(polycut_model_add_plain_cone(model, 1, FIRST_TWO, &minus_one, 0, 2), "weights[0] is -1");
    REFUSED(polycut_model_add_plain_cone(model, 2, FIRST_TWO, ONES, NAN, 2), "constant is NaN");
    REFUSED(polycut_model_add_cone(model, NULL), "cone is NULL");
    REFUSED(polycut_cone_new_ordinary(1, &negative, ONES, 0, &cone), "columns[0] is -1");
    REFUSED(polycut_cone_new_rotated(0, 1, &head, ONES, 0, 1, &head, ONES, 0, &cone), "kappa is 0");
    REFUSED(polycut_cone_new_rotated(1, -2, &head, ONES, 0, 1, &head, ONES, 0, &cone), "w_count is -2");
    REFUSED(polycut_cone_new_rotated(1, 1, &head, ONES, 0, 1, &head, NULL, 0, &cone), "z_values is NULL");
    CHECK(cone == NULL && has_size(model, 3, 0, 1));

    OK(polycut_cone_new_ordinary(1, &head, ONES, 0, &cone));
    REFUSED(polycut_cone_add_linear(cone, 2, FIRST_TWO, WITH_INFINITY, 1), "values[1] is inf");
    REFUSED(polycut_cone_add_square(cone, -1, 0, NULL, NULL, 1), "weight is -1");
    OK(polycut_model_add_cone(model, cone));
    CHECK(is_feasible(model, 3, ZEROS));
    OK(polycut_cone_add_linear(cone, 1, &head, ONES, 0));
    REFUSED(polycut_model_add_cone(model, cone), "column 2 stands linearly under a root");
    OK(polycut_cone_add_square(cone, 1, 1, &absent, ONES, 0));
    REFUSED(polycut_model_add_cone(model, cone), "column 3 does not exist");
    CHECK(has_size(model, 3, 0, 2));
    OK(polycut_cone_free(cone));
    OK(polycut_model_free(model));
}

static void bad_nodes(void) {
    polycut_model *model = small_model();
    polycut_handler *handler = NULL;
    polycut_rows *cuts;
    const double not_a_number = NAN;
    double lower[] = {0, 0, 0}, upper[] = {1, NAN, 3.5}, kept[] = {7, 7, 7};
    const char *name;
    int32_t answer = -1;
    REFUSED(polycut_handler_new(model, NULL, 0x101, &handler), "unknown bits 0x100");
    CHECK(handler == NULL);
    handler = handler_of(model, 0);
    OK(polycut_rows_new(&cuts));
    OK(polycut_handler_separate(handler, 3, LP_POINT, NULL, NULL, 0, cuts));

    REFUSED(polycut_handler_separate(handler, 2, ZEROS, NULL, NULL, 0, cuts), "point has 2 entries");
    REFUSED(polycut_handler_separate(handler, -3, ZEROS, NULL, NULL, 0, cuts), "count is -3");
    REFUSED(polycut_handler_separate(handler, 3, NULL, NULL, NULL, 0, cuts), "point is NULL");
    REFUSED(polycut_handler_separate(handler, 3, WITH_NAN, NULL, NULL, 0, cuts), "point[1] is NaN");
    REFUSED(polycut_handler_separate(handler, 3, WITH_INFINITY, NULL, NULL, 0, cuts), "point[1] is inf");
    REFUSED(polycut_handler_separate(handler, 3, ZEROS, ZEROS, NULL, 0, cuts), "upper is NULL");
    REFUSED(polycut_handler_separate(handler, 3, ZEROS, WITH_NAN, ONES, 0, cuts), "lower[1] is NaN");
    REFUSED(polycut_handler_separate(handler, 3, ZEROS, NULL, NULL, -1, cuts), "depth is -1");
    REFUSED(polycut_handler_separate(handler, 3, ZEROS, NULL, NULL, 0, NULL), "cuts is NULL");
    REFUSED(polycut_handler_separate_each(handler, 3, ZEROS, NULL, NULL, 0, NULL, NULL), "callback is NULL");
    REFUSED(polycut_rows_origin(cuts, 1, NULL, NULL), "index is 1, but there are 1 rows");
    REFUSED(polycut_rows_origin(cuts, -1, NULL, NULL), "index is -1");
    check_only_cut(cuts, 3, 2);

    REFUSED(polycut_handler_propagate(handler, 3, lower, upper, NULL, &answer), "upper[1] is NaN");
    upper[1] = 1;
    REFUSED(polycut_handler_propagate(handler, 3, lower, upper, &not_a_number, &answer), "cutoff is NaN");
    REFUSED(polycut_handler_propagate(handler, 3, lower, upper, NULL, NULL), "feasible is NULL");
    REFUSED(polycut_handler_branch(handler, 3, LP_POINT, NULL, NULL, 0, 1, NULL, kept, kept, NULL, NULL, NULL, &answer),
            "columns is NULL");
    REFUSED(polycut_handler_record_gain(handler, 3, 0, 1, ONES, 0, 1), "column 3 does not exist");
    REFUSED(polycut_handler_record_gain(handler, 0, NAN, 1, ONES, 0, 1), "below is NaN");
    REFUSED(polycut_handler_record_gain(handler, 0, 0, 1, ZEROS, 0, 1), "amounts[0] is 0");
    REFUSED(polycut_handler_record_gain(handler, 0, 0, 1, ONES, 2, 1), "child is 2");
    REFUSED(polycut_handler_record_gain(handler, 0, 0, 1, ONES, 0, NAN), "gain is NaN");
    REFUSED(polycut_handler_check(handler, 3, WITH_NAN, &answer), "point[1] is NaN");
    REFUSED(polycut_handler_complete(handler, 3, ZEROS, 2, kept, &answer), "solution_count is 2");
    REFUSED(polycut_handler_complete(handler, 3, ZEROS, 3, NULL, &answer), "solution is NULL");
    REFUSED(polycut_handler_improve(handler, 3, ZEROS, NULL, NULL, 0, &not_a_number, kept, &answer), "cutoff is NaN");
    REFUSED(polycut_handler_extra_columns(handler, 1, kept, kept), "count is 1");
    REFUSED(polycut_handler_statistic(handler, "luck", kept), "there is no statistic 'luck'");
    REFUSED(polycut_handler_statistic_at(handler, -1, &name, kept), "index is -1");
    CHECK(answer == -1 && kept[0] == 7 && upper[1] == 1);

    OK(polycut_handler_statistic(handler, "cuts.polymatroid.found", kept));
    CHECK(kept[0] == 1);
    OK(polycut_handler_separate(handler, 3, LP_POINT, NULL, NULL, 0, cuts));
    check_only_cut(cuts, 3, 2);
    OK(polycut_rows_free(cuts));
    OK(polycut_handler_free(handler));
}

static int calls = 0;

static int32_t call_back_in(void *user, int32_t count, const int32_t *columns, const double *values, double lower,
                            double upper, uint32_t flags, const char *family) {
    polycut_handler *handler = (polycut_handler *)user, *copy;
    (void)count, (void)columns, (void)values, (void)lower, (void)upper, (void)flags, (void)family;
    BUSY(polycut_handler_separate_each(handler, 3, LP_POINT, NULL, NULL, 0, call_back_in, user), "handler is in use");
    BUSY(polycut_handler_clone(handler, &copy), "handler is in use");
    BUSY(polycut_handler_free(handler), "handler is in use");
    return ++calls == 1 ? 42 : 0;
}

static void a_callback_that_calls_back_in_and_fails(void) {
    polycut_model *model = small_model();
    const double weights[] = {16, 25};
    OK(polycut_model_add_plain_cone(model, 2, FIRST_TWO, weights, 0, 2));
    polycut_handler *handler = handler_of(model, 0);
    FAILS(polycut_handler_separate_each(handler, 3, LP_POINT, NULL, NULL, 0, call_back_in, handler),
          POLYCUT_ERROR_CALLBACK, "returned 42 at cut 0");
    CHECK(calls == 1);
    OK(polycut_handler_separate_each(handler, 3, LP_POINT, NULL, NULL, 0, call_back_in, handler));
    CHECK(calls == 3);
    OK(polycut_handler_free(handler));
}

/* By now the main thread's own storage is gone, as it is for the destructor of a C++ global. */
static void fail_at_exit(void) {
    if (polycut_model_new(NULL) != POLYCUT_ERROR_ARGUMENT || !polycut_last_error()) _Exit(1);
}

int main(void) {
    CHECK(atexit(fail_at_exit) == 0);
    null_handles();
    bad_options();
    bad_columns_and_rows();
    bad_cones();
    bad_nodes();
    a_callback_that_calls_back_in_and_fails();
    return 0;
}
