/* Worked values for options, cones and models. */
#include "support.h"

static void version(void) {
    char parts[32];
    snprintf(parts, sizeof parts, "%d.%d.%d", POLYCUT_VERSION_MAJOR, POLYCUT_VERSION_MINOR, POLYCUT_VERSION_PATCH);
    SAME(polycut_version(), POLYCUT_VERSION);
    CHECK(strncmp(polycut_version(), parts, strlen(parts)) == 0);
    SAME(polycut_last_error(), "");
}

static void options_by_name(void) {
    polycut_options *options, *copy;
    char text[12];
    int32_t length;
    OK(polycut_options_new(&options));
    OK(polycut_options_clone(options, &copy));
    OK(polycut_options_set(options, "cuts", "polymatroid"));
    OK(polycut_options_get(options, "cuts", 0, NULL, &length));
    CHECK(length == 11);
    OK(polycut_options_get(options, "cuts", 12, text, NULL));
    SAME(text, "polymatroid");
    OK(polycut_options_get(options, "cuts.range", 12, text, &length));
    CHECK(strcmp(text, "off") == 0 && length == 3);
    OK(polycut_options_free(options));
    OK(polycut_options_get(copy, "cuts", 12, text, NULL));
    SAME(text, "all");
    OK(polycut_options_free(copy));
}

static void a_model_gives_back_what_it_got(void) {
    polycut_model *model = small_model(), *copy;
    polycut_rows *rows;
    /* The batch starts inside its arrays, repeats a column, and ends with an empty row. */
    const int32_t starts[] = {1, 4, 4}, columns[] = {-9, 2, 0, 2};
    const double values[] = {NAN, 1, 5, 2}, least[] = {-1e20, -1}, most[] = {20, 1};
    double cost[3], lower[3], upper[3], constant;
    int32_t integer[3], sense;
    OK(polycut_model_clone(model, &copy));
    OK(polycut_model_add_rows(model, 2, starts, columns, values, least, most));
    OK(polycut_model_add_rows(model, 0, NULL, NULL, NULL, NULL, NULL));
    OK(polycut_model_add_columns(model, 0, NULL, NULL, NULL, NULL));
    OK(polycut_model_set_objective(model, POLYCUT_MAXIMIZE, 2.5));
    CHECK(has_size(model, 3, 2, 1) && has_size(copy, 3, 0, 1));

    OK(polycut_model_objective(model, &sense, &constant));
    CHECK(sense == POLYCUT_MAXIMIZE && constant == 2.5);
    OK(polycut_model_objective(copy, &sense, NULL));
    CHECK(sense == POLYCUT_MINIMIZE);
    OK(polycut_model_columns(model, 3, cost, lower, upper, integer));
    CHECK(cost[0] == -4 && cost[2] == 1 && lower[1] == 0 && upper[1] == 1 && upper[2] == INFINITY);
    CHECK(integer[0] == 1 && integer[1] == 1 && integer[2] == 0);

    OK(polycut_rows_new(&rows));
    CHECK(batch_of(rows).count == 0 && batch_of(rows).starts[0] == 0);
    OK(polycut_model_rows(model, rows));
    batch got = batch_of(rows);
    CHECK(got.count == 2 && got.starts[1] == 2 && got.starts[2] == 2);
    CHECK(coefficient(got, 0, 0) == 5 && coefficient(got, 0, 2) == 3);
    CHECK(got.lower[0] == -INFINITY && got.upper[0] == 20 && got.lower[1] == -1 && got.upper[1] == 1);

    const double optimum[] = {1, 1, 5}, beyond_row[] = {1, 1, 6}, beyond_cone[] = {1, 1, 4.9};
    CHECK(is_feasible(model, 3, optimum) && !is_feasible(model, 3, beyond_cone));
    CHECK(!is_feasible(model, 3, beyond_row) && is_feasible(copy, 3, beyond_row));
    OK(polycut_rows_free(rows));
    OK(polycut_model_free(copy));
    OK(polycut_model_free(model));
}

/* 17 + 9 x0 + 16 x1 + 4 (x2 - 1)^2 <= 3 (x3 + 1) (2 x4 - 1), which is 42 <= 42 at the point. */
static void a_rotated_cone_with_affine_parts(void) {
    polycut_model *model = small_model();
    polycut_cone *cone;
    const int32_t y = 2, w = 3, z = 4;
    const double lower[] = {0, 0}, upper[] = {9, 9}, weights[] = {9, 16}, one = 1, two = 2;
    double point[] = {1, 0, 3, 1, 4};
    OK(polycut_model_add_columns(model, 2, NULL, lower, upper, NULL));
    OK(polycut_cone_new_rotated(3, 1, &w, &one, 1, 1, &z, &two, -1, &cone));
    OK(polycut_cone_add_linear(cone, 2, FIRST_TWO, weights, 1));
    OK(polycut_cone_add_linear(cone, 0, NULL, NULL, 16));
    OK(polycut_cone_add_square(cone, 4, 1, &y, &one, -1));
    OK(polycut_model_add_cone(model, cone));
    OK(polycut_cone_free(cone));
    CHECK(is_feasible(model, 5, point));
    point[z] = 3.99;
    CHECK(!is_feasible(model, 5, point));
    OK(polycut_model_free(model));
}

/* sqrt(11 + 5 x0^2 + x2^2) <= x3 and sqrt(36) <= 2 x3 - 4 both hold with equality at the point. */
static void ordinary_cones_with_constants(void) {
    const int32_t squared[] = {0, 2}, head = 3;
    const double lower = 0, upper = 9, weights[] = {5, 1}, two = 2;
    for (int is_plain = 0; is_plain < 2; is_plain++) {
        polycut_model *model = small_model();
        polycut_cone *cone;
        double point[] = {1, 0, 3, 5};
        OK(polycut_model_add_columns(model, 1, NULL, &lower, &upper, NULL));
        OK(polycut_cone_new_ordinary(1, &head, &two, -4, &cone));
        OK(polycut_cone_add_linear(cone, 0, NULL, NULL, 36));
        OK(is_plain ? polycut_model_add_plain_cone(model, 2, squared, weights, 11, head)
                    : polycut_model_add_cone(model, cone));
        CHECK(is_feasible(model, 4, point));
        point[head] = 4.99;
        CHECK(!is_feasible(model, 4, point));
        OK(polycut_cone_free(cone));
        OK(polycut_model_free(model));
    }
}

static void inspection(void) {
    polycut_model *model = small_model();
    char text[1024];
    int32_t length;
    add_count_row(model, 0, 1);
    OK(polycut_model_inspect(model, sizeof text, text, &length));
    CHECK((size_t)length == strlen(text) && strstr(text, "{\"cones\":[{") == text);
    CHECK(strstr(text, "\"rotated\":false,\"binaries\":2,\"squares\":0,\"amounts\":0") && strstr(text, "\"reason\":null"));
    CHECK(strstr(text, "\"kind\":\"groups\",\"rows\":1"));
    OK(polycut_model_free(model));
}

static polycut_code read_text(const char *path, const char *text, polycut_model **model) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
    polycut_code code = polycut_model_read(path, model);
    CHECK(remove(path) == 0);
    return code;
}

static void files(const char *program) {
    polycut_model *model = NULL;
    char path[4096];
    const double inside[] = {5, 3, 4}, outside[] = {4, 3, 4};
    snprintf(path, sizeof path, "%s.cbf", program);
    FAILS(polycut_model_read(path, &model), POLYCUT_ERROR_IO, path);
    FAILS(read_text(path, "VER\n3\n\nOBJSENSE\nSIDEWAYS\n", &model), POLYCUT_ERROR_FORMAT, "line 5");
    FAILS(read_text(path, "VER\n3\nOBJSENSE\nMIN\nVAR\n3 1\nEXP 3\n", &model), POLYCUT_ERROR_UNSUPPORTED, "EXP");
    CHECK(model == NULL);
    OK(read_text(path, "VER\n3\nOBJSENSE\nMIN\nVAR\n3 1\nQ 3\n", &model));
    CHECK(has_size(model, 3, 0, 1) && is_feasible(model, 3, inside) && !is_feasible(model, 3, outside));
    int32_t count = -1;
    const char *name = NULL;
    OK(polycut_model_name_count(model, &count));
    CHECK(count == 0);
    OK(polycut_model_free(model));

    OK(read_text(path, "min\n y[0] + [ 2 x ^2 ] / 2\nend\n", &model));
    OK(polycut_model_name_count(model, &count));
    OK(polycut_model_name(model, 0, &name));
    CHECK(has_size(model, 3, 0, 1) && count == 2 && strcmp(name, "y[0]") == 0);
    FAILS(polycut_model_name(model, 2, &name), POLYCUT_ERROR_ARGUMENT, "2 names");
    OK(polycut_model_free(model));
}

static void writing_and_conflicts(const char *program) {
    polycut_model *model = NULL;
    char path[4096], name[8];
    snprintf(path, sizeof path, "%s.lp.gz", program);
    OK(read_text(path, "min\n x\nst\n spare: x <= 9\n need: x + y >= 8\n disc: [ x ^2 + y ^2 ] <= 25\nend\n", &model));
    REFUSED(polycut_model_write(model, "model.txt"), ".lp, .mps or .cbf");
    REFUSED(polycut_model_write(model, NULL), "path");
    FAILS(polycut_model_write(model, "no/such/folder.mps"), POLYCUT_ERROR_IO, "no/such/folder.mps");
    OK(polycut_model_write(model, path));
    OK(polycut_model_free(model));
    OK(polycut_model_read(path, &model));
    CHECK(remove(path) == 0 && has_size(model, 2, 2, 1));
    OK(polycut_model_row_name(model, 1, sizeof name, name, NULL));
    SAME(name, "need");
    OK(polycut_model_cone_name(model, 0, sizeof name, name, NULL));
    SAME(name, "disc");
    REFUSED(polycut_model_row_name(model, 2, sizeof name, name, NULL), "row 2");
    REFUSED(polycut_model_cone_name(model, 0, 4, name, NULL), "capacity");

    int32_t found = -1, minimal = -1, rows[2], cones[1], lower[2];
    REFUSED(polycut_model_conflict(model, NULL, NULL, NULL, NULL, NULL, NULL, NULL), "found");
    polycut_code code = polycut_model_conflict(model, NULL, &found, &minimal, rows, cones, lower, NULL);
    OK(polycut_model_free(model));
    if (code == POLYCUT_ERROR_NOT_BUILT_IN) return;
    CHECK(code == POLYCUT_OK && found == 1 && minimal == 1);
    CHECK(rows[0] == 0 && rows[1] == 1 && cones[0] == 1 && lower[0] == 0 && lower[1] == 0);
    model = small_model();
    OK(polycut_model_conflict(model, NULL, &found, NULL, NULL, cones, NULL, NULL));
    CHECK(found == 0 && cones[0] == 0);
    OK(polycut_model_free(model));
}

int main(int count, char **arguments) {
    CHECK(count > 0);
    version();
    options_by_name();
    a_model_gives_back_what_it_got();
    a_rotated_cone_with_affine_parts();
    ordinary_cones_with_constants();
    inspection();
    files(arguments[0]);
    writing_and_conflicts(arguments[0]);
    return 0;
}
