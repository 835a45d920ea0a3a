/* polycut/highs.h on models that are written in HiGHS, against enumeration. It is compiled as C and as C++. */
#include <polycut/highs.h>
#include <stdio.h>
#ifdef __cplusplus
#include <Highs.h>
#endif

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

enum { ITEMS = 10, AMOUNT = ITEMS, RISK, COLUMNS, MOST = 4, SEEDS = 6 };
static const double CONSTANT = 2, AMOUNT_GAIN = 0.3, LARGEST_AMOUNT = 100, TOLERANCE = 1e-5;

/* max CONSTANT + gain'x + AMOUNT_GAIN y - z, with fewest <= sum x <= MOST and variance'x + y^2 <= z^2. With the sense
 * -1 it is stated so, and with 1 as a minimisation. */
typedef struct {
    double gain[ITEMS], variance[ITEMS];
    int sense;
    void *highs;
    polycut_cone *cone;
} Portfolio;

static double draw(uint32_t *state, double least, double most) {
    *state = *state * 1664525u + 1013904223u;
    return least + (most - least) * (*state >> 8) / (1 << 24);
}

static Portfolio portfolio(uint32_t seed, double fewest) {
    Portfolio it;
    int32_t items[ITEMS];
    const int32_t amount = AMOUNT, risk = RISK;
    double ones[ITEMS];
    it.sense = seed % 2 ? kHighsObjSenseMaximize : kHighsObjSenseMinimize;
    it.highs = Highs_create();
    CHECK(!Highs_setBoolOptionValue(it.highs, "output_flag", 0));
    CHECK(!Highs_setDoubleOptionValue(it.highs, "mip_rel_gap", 1e-7));
    for (int32_t i = 0; i < ITEMS; i++) {
        it.variance[i] = draw(&seed, 4, 80);
        it.gain[i] = sqrt(it.variance[i]) * draw(&seed, 0.4, 0.7);
        items[i] = i;
        ones[i] = 1;
        CHECK(!Highs_addCol(it.highs, -it.sense * it.gain[i], 0, 1, 0, NULL, NULL));
        CHECK(!Highs_changeColIntegrality(it.highs, i, kHighsVarTypeInteger));
    }
    CHECK(!Highs_addCol(it.highs, -it.sense * AMOUNT_GAIN, 0, LARGEST_AMOUNT, 0, NULL, NULL));
    CHECK(!Highs_addCol(it.highs, it.sense, 0, INFINITY, 0, NULL, NULL));
    CHECK(!Highs_addRow(it.highs, -INFINITY, MOST, ITEMS, items, ones));
    CHECK(!Highs_addRow(it.highs, fewest, INFINITY, ITEMS, items, ones));
    CHECK(!Highs_changeObjectiveSense(it.highs, it.sense));
    CHECK(!Highs_changeObjectiveOffset(it.highs, -it.sense * CONSTANT));
    CHECK(!polycut_cone_new_ordinary(1, &risk, ones, 0, &it.cone));
    CHECK(!polycut_cone_add_linear(it.cone, ITEMS, items, it.variance, 0));
    CHECK(!polycut_cone_add_square(it.cone, 1, 1, &amount, ones, 0));
    return it;
}

static void discard(Portfolio *it) {
    Highs_destroy(it->highs);
    polycut_cone_free(it->cone);
}

/* The best y makes AMOUNT_GAIN y - sqrt(t + y^2) equal to -sqrt((1 - AMOUNT_GAIN^2) t). */
static double enumerated(const Portfolio *it) {
    double best = -INFINITY;
    for (int chosen = 1; chosen < 1 << ITEMS; chosen++) {
        double count = 0, gain = CONSTANT, variance = 0;
        for (int i = 0; i < ITEMS; i++)
            if (chosen >> i & 1) count++, gain += it->gain[i], variance += it->variance[i];
        if (count <= MOST) best = fmax(best, gain - sqrt((1 - AMOUNT_GAIN * AMOUNT_GAIN) * variance));
    }
    return best;
}

static void the_optimum_is_that_of_enumeration(uint32_t seed, const polycut_options *options) {
    Portfolio it = portfolio(seed, 1);
    polycut_highs_result result;
    double x[COLUMNS], gap, variance = 0, count = 0;
    CHECK(!polycut_highs_solve(it.highs, 1, &it.cone, options, x, &result) && result.status == POLYCUT_STATUS_OPTIMAL);
    const double best = enumerated(&it);
    CHECK(fabs(-it.sense * result.objective - best) < TOLERANCE && fabs(-it.sense * result.bound - best) < TOLERANCE);
    CHECK(-it.sense * result.root_bound > best - TOLERANCE);

    double value = CONSTANT + AMOUNT_GAIN * x[AMOUNT] - x[RISK];
    for (int i = 0; i < ITEMS; i++) count += x[i], value += it.gain[i] * x[i], variance += it.variance[i] * x[i];
    CHECK(fabs(value - best) < TOLERANCE && count <= MOST);
    CHECK(sqrt(variance + x[AMOUNT] * x[AMOUNT]) < x[RISK] + TOLERANCE);
#ifdef __cplusplus
    const HighsSolution &kept = static_cast<Highs *>(it.highs)->getSolution();
    CHECK(kept.value_valid && kept.col_value == std::vector<double>(x, x + COLUMNS) && kept.row_value[0] == count);
#endif

    CHECK(Highs_getNumCol(it.highs) == COLUMNS && Highs_getNumRow(it.highs) == 2);
    CHECK(Highs_getNumNz(it.highs) == 2 * ITEMS);
    CHECK(!Highs_getDoubleOptionValue(it.highs, "mip_rel_gap", &gap) && gap == 1e-7);
    discard(&it);
}

static void infeasibility_and_limits_are_results(const polycut_options *options) {
    polycut_highs_result result;
    Portfolio it = portfolio(0, MOST + 1);
    CHECK(!polycut_highs_solve(it.highs, 1, &it.cone, options, NULL, &result));
    CHECK(result.status == POLYCUT_STATUS_INFEASIBLE && isnan(result.objective));
    discard(&it);

    /* Only the cone rules this out: any item has a variance of at least 4. */
    it = portfolio(0, 1);
    CHECK(!Highs_changeColBounds(it.highs, RISK, 0, 1.9));
    CHECK(!polycut_highs_solve(it.highs, 1, &it.cone, options, NULL, &result));
    CHECK(result.status == POLYCUT_STATUS_INFEASIBLE);
    discard(&it);

    it = portfolio(0, 1);
    CHECK(!Highs_setDoubleOptionValue(it.highs, "time_limit", 0));
    CHECK(!polycut_highs_solve(it.highs, 1, &it.cone, options, NULL, &result));
    CHECK(result.status == POLYCUT_STATUS_TIME_LIMIT);
    discard(&it);
}

static polycut_options *options_with(const char *search) {
    polycut_options *options;
    CHECK(!polycut_options_new(&options) && !polycut_options_set(options, "search", search));
    return options;
}

/* Answers once, at the poll with the number `due`. */
typedef struct {
    int polls, due, answer, polls_before_mip;
} Alarm;

static int32_t ring(void *user) {
    Alarm *alarm = (Alarm *)user;
    return ++alarm->polls == alarm->due ? alarm->answer : 0;
}

static int32_t note_first_mip(void *user, const char *line) {
    Alarm *alarm = (Alarm *)user;
    if (alarm->polls_before_mip == 0 && strstr(line, "next MIP")) alarm->polls_before_mip = alarm->polls;
    return 0;
}

static polycut_code solve_with_alarm(Alarm *alarm, const char *search, polycut_highs_result *result) {
    Portfolio it = portfolio(0, 1);
    polycut_options *options = options_with(search);
    /* Without cuts the root leaves a gap, so there are MIPs. */
    CHECK(!polycut_options_set(options, "cuts", "none") && !polycut_options_set_interrupt(options, ring, alarm));
    CHECK(!polycut_options_set_log(options, note_first_mip, alarm));
    const polycut_code code = polycut_highs_solve(it.highs, 1, &it.cone, options, NULL, result);
    CHECK(!(result->bound > TOLERANCE - enumerated(&it)) && !(result->objective < -TOLERANCE - enumerated(&it)));
    polycut_options_free(options);
    discard(&it);
    return code;
}

static void every_stage_can_be_interrupted(void) {
    polycut_highs_result result;
    Alarm whole = {0, 0, 0, 0}, in_search = {0, 1, 1, 0};
    CHECK(!solve_with_alarm(&whole, "off", &result) && result.status == POLYCUT_STATUS_OPTIMAL);
    CHECK(whole.polls_before_mip > 2);
    /* Before the first LP, within it, and within the first MIP. */
    const int moments[] = {1, 2, whole.polls_before_mip + 1};
    for (int index = 0; index < 3; index++) {
        Alarm stop = {0, moments[index], 1, 0}, failure = {0, moments[index], -1, 0};
        CHECK(!solve_with_alarm(&stop, "off", &result) && result.status == POLYCUT_STATUS_INTERRUPTED);
        CHECK(stop.polls == stop.due);
        CHECK(solve_with_alarm(&failure, "off", &result) == POLYCUT_ERROR_CALLBACK && strstr(result.error, "interrupt"));
    }
    CHECK(!solve_with_alarm(&in_search, "on", &result) && result.status == POLYCUT_STATUS_INTERRUPTED);
}

/* Without time, the answer is the start: item 3 alone. */
static void the_start_is_taken(const char *search, int is_set_in_highs) {
    Portfolio it = portfolio(0, 1);
    polycut_options *options = options_with(search);
    polycut_highs_result result;
    double start[COLUMNS + 1] = {0, 0, 0, 1}, x[COLUMNS];
    start[RISK] = sqrt(it.variance[3]);
    CHECK(!Highs_setDoubleOptionValue(it.highs, "time_limit", 0));
    CHECK(is_set_in_highs ? !Highs_setSolution(it.highs, start, NULL, NULL, NULL)
                          : !polycut_options_set_start(options, COLUMNS, start));
    CHECK(!polycut_highs_solve(it.highs, 1, &it.cone, options, x, &result) && result.status == POLYCUT_STATUS_TIME_LIMIT);
    CHECK(-result.objective > CONSTANT + it.gain[3] - start[RISK] - TOLERANCE);
    for (int i = 0; i < ITEMS; i++) CHECK(x[i] == start[i]);
    CHECK(!polycut_options_set_start(options, COLUMNS + 1, start));
    CHECK(polycut_highs_solve(it.highs, 1, &it.cone, options, x, &result) == POLYCUT_ERROR_ARGUMENT);
    polycut_options_free(options);
    discard(&it);
}

static int has_line(const char *path, const char *words) {
    char line[256];
    int found = 0;
    FILE *file = fopen(path, "r");
    while (file && fgets(line, sizeof line, file)) found |= strstr(line, words) != NULL;
    if (file) fclose(file);
    return found;
}

/* Standard output goes to a file from here on. `words` are those of a stage's own log. */
static void the_log_follows_highs_options(const char *program, const char *search, const char *words) {
    char console[1024], file[1024];
    snprintf(console, sizeof console, "%s.console", program);
    snprintf(file, sizeof file, "%s.log", program);
    for (int choice = 0; choice < 4; choice++) {
        const int has_output = choice & 1, has_console = choice >> 1;
        Portfolio it = portfolio(0, 1);
        polycut_options *options = options_with(search);
        polycut_highs_result result;
        remove(file);
        CHECK(freopen(console, "w", stdout) && !polycut_options_set(options, "cuts", "none"));
        CHECK(!Highs_setStringOptionValue(it.highs, "log_file", file));
        CHECK(!Highs_setBoolOptionValue(it.highs, "log_to_console", has_console));
        CHECK(!Highs_setBoolOptionValue(it.highs, "output_flag", has_output));
        CHECK(!polycut_highs_solve(it.highs, 1, &it.cone, options, NULL, &result) && !fflush(stdout));
        CHECK(has_line(file, words) == has_output && has_line(file, "polycut: at the end") == has_output);
        CHECK(has_line(console, words) == (has_output && has_console));
        CHECK(has_line(console, "") == (has_output && has_console));
        polycut_options_free(options);
        discard(&it);
    }
}

static void fails(void *highs, int32_t count, polycut_cone *const *cones, polycut_code code, const char *words) {
    polycut_highs_result result;
    CHECK(polycut_highs_solve(highs, count, cones, NULL, NULL, &result) == code && result.status == 0);
    CHECK(strstr(result.error, words));
}

static void bad_input_is_refused(void) {
    Portfolio it = portfolio(0, 1);
    polycut_cone *stray = NULL;
    const int32_t beyond = COLUMNS, start[COLUMNS] = {0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1}, first = 0;
    const double one = 1;
    fails(NULL, 1, &it.cone, POLYCUT_ERROR_ARGUMENT, "highs is NULL");
    fails(it.highs, -1, &it.cone, POLYCUT_ERROR_ARGUMENT, "count");
    fails(it.highs, 1, NULL, POLYCUT_ERROR_ARGUMENT, "cones is NULL");
    fails(it.highs, 1, &stray, POLYCUT_ERROR_ARGUMENT, "NULL");
    CHECK(!polycut_cone_new_ordinary(1, &beyond, &one, 0, &stray));
    fails(it.highs, 1, &stray, POLYCUT_ERROR_ARGUMENT, "column");
    CHECK(!Highs_changeColIntegrality(it.highs, AMOUNT, kHighsVarTypeSemiContinuous));
    fails(it.highs, 1, &it.cone, POLYCUT_ERROR_UNSUPPORTED, "semi-continuous");
    CHECK(!Highs_passHessian(it.highs, COLUMNS, 1, kHighsHessianFormatTriangular, start, &first, &one));
    fails(it.highs, 1, &it.cone, POLYCUT_ERROR_UNSUPPORTED, "quadratic");
    polycut_cone_free(stray);
    discard(&it);
}

int main(int argc, char **argv) {
    polycut_options *own_tree = options_with("off");
    CHECK(argc == 1);
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        the_optimum_is_that_of_enumeration(seed, NULL);
        the_optimum_is_that_of_enumeration(seed, own_tree);
    }
    infeasibility_and_limits_are_results(NULL);
    infeasibility_and_limits_are_results(own_tree);
    bad_input_is_refused();
    every_stage_can_be_interrupted();
    the_start_is_taken("on", 0);
    the_start_is_taken("off", 0);
#ifdef __cplusplus
    the_start_is_taken("on", 1);
    the_start_is_taken("off", 1);
#endif
    the_log_follows_highs_options(argv[0], "on", "Presolved:");
    the_log_follows_highs_options(argv[0], "off", "Solving report");
    polycut_options_free(own_tree);
    Highs_resetGlobalScheduler(1);
    return 0;
}
