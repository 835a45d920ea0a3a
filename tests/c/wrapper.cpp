// The C++ header: ownership, errors, each method, and callbacks that throw. With WITHOUT_HIGHS, what needs no solve.
#include <polycut/polycut.hpp>

#include "support.h"

#include <thread>
#include <type_traits>

using namespace polycut;
using Values = std::vector<double>;

namespace {

// Not a std::exception, so nothing but the object itself can carry its number.
struct Mine {
    int number;
};

template <class Body> bool throws_mine(int number, Body body) {
    try {
        body();
    } catch (const Mine &mine) {
        return mine.number == number;
    }
    return false;
}

template <class Body> bool fails(polycut_code code, const char *words, Body body) {
    try {
        body();
    } catch (const Error &error) {
        return error.code() == code && strstr(error.what(), words);
    }
    return false;
}

#define THROWS(number, statement) CHECK(throws_mine(number, [&] { statement; }))
#define REFUSES(words, statement) CHECK(fails(POLYCUT_ERROR_ARGUMENT, words, [&] { statement; }))

template <class... Handles>
constexpr bool only_move = ((std::is_nothrow_move_constructible_v<Handles> && std::is_nothrow_move_assignable_v<Handles> &&
                             !std::is_copy_constructible_v<Handles> && !std::is_copy_assignable_v<Handles>) && ...);
static_assert(only_move<Cone, Handler, Handover, Model, Options, Result, Rows, Solver>);

// The columns of the small model, with a cone on its x2 that `fill` completes and that is gone on return.
template <class Fill> Model model_with(Fill fill) {
    Model model;
    CHECK(model.add_column(-4, 0, 1, true) == 0 && model.add_column(-3, 0, 1, true) == 1);
    Cone cone = Cone::ordinary({{model.add_column(1, 0, INFINITY)}, {1}});
    fill(cone);
    model.add_cone(cone);
    return model;
}

Model with_curve(std::function<double(double)> curve) {
    return model_with([&](Cone &cone) {
        cone.add_linear({{0, 1}, {9, 16}});
        cone.set_concave(std::move(curve));
    });
}

Model with_set_function(const bool &is_armed) {
    return model_with([&](Cone &cone) {
        cone.set_function({0, 1}, true, [&is_armed](const std::vector<uint8_t> &members) {
            return is_armed ? throw Mine{2} : sqrt(9 * members[0] + 16 * members[1]);
        });
    });
}

bool has_head(const Model &model, double head) {
    const double on[] = {1, 1, head}, below[] = {1, 1, head - 0.01};
    return is_feasible(model.get(), 3, on) && !is_feasible(model.get(), 3, below);
}

std::string option(const Options &options, const char *name) {
    char text[64];
    options.call(polycut_options_get, name, 64, text, nullptr);
    return text;
}

void handles_and_errors() {
    Model first(small_model()), copy = first.clone();
    const polycut_model *raw = first.get();
    Model second = std::move(first);
    CHECK(second.get() == raw && first.get() == nullptr);
    REFUSES("model is NULL", first.row_count());
    CHECK(second.add_row(0, {0, 1}, {1, 1}, 1) == 0 && second.row_count() == 1 && copy.row_count() == 0);
    copy = std::move(second);
    CHECK(copy.row_count() == 1 && copy.column_count() == 3);

    REFUSES("there are 3 columns", copy.add_row(0, {3}, {1}, 1));
    REFUSES("length", copy.add_row(0, {0, 1}, {1}, 1));
    REFUSES("length", copy.set_costs({0}, {}));
    REFUSES("length", copy.set_bounds({0}, {0}, {1, 1}));
    REFUSES("matrix", copy.add_least_squares({0, 1}, {1, 2, 3}, {1, 2}));
    REFUSES("length", Cone::ordinary({{0}, {}}));
    REFUSES("matrix", Cone::ordinary({}).add_quadratic({0, 1}, {1, 1}));
    REFUSES("NULL", Cone::ordinary({}).set_concave(nullptr));
    CHECK(fails(POLYCUT_ERROR_IO, "no-such-file", [] { Model::read("no-such-file.lp"); }));

    Options options;
    options.set("gap", 1.0 / 3);
    options.set("solutions", 10000);
    options.set("cutoff", INFINITY);
    options.set("heuristics", "off");
    CHECK(std::stod(option(options, "gap")) == 1.0 / 3 && option(options.clone(), "solutions") == "10000");
    REFUSES("luck", options.set("luck", 1));

    Handover handover(copy);
    double answer = 0;
    handover.call(polycut_handover_tell, "time_limit", 1000.0);
    check(polycut_handover_ask(handover.get(), "time_left", NAN, &answer));
    CHECK(0 < answer && answer <= 1000);
}

void cones() {
    CHECK(has_head(model_with([](Cone &cone) { cone.add_square(4, {{0, 1}, {1, 2}, 3}); }), 12));
    CHECK(has_head(model_with([](Cone &cone) { cone.add_quadratic({0, 1}, {3, 1, 1, 4}); }), 3));
    CHECK(has_head(model_with([](Cone &cone) { cone.add_linear({{0, 1}, {7, 8}, 1}), cone.set_power(0.25); }), 2));
    CHECK(has_head(model_with([](Cone &cone) {
        cone = Cone::rotated(2, {{}, {}, 3}, {{2}, {1}});
        cone.add_linear({{0, 1}, {20, 22}});
    }), 7));
}

void a_function_lives_as_long_as_its_handles() {
    auto token = std::make_shared<double>(0.5);
    const std::weak_ptr<double> watch = token;
    {
        Handler handler = Handler(with_curve([token = std::move(token)](double t) { return pow(t, *token); }).clone()).clone();
        Rows cuts;
        handler.call(polycut_handler_separate, 3, LP_POINT, nullptr, nullptr, 0, cuts.get());
        check_only_cut(cuts.get(), 3, 2);
        CHECK(!watch.expired());
    }
    CHECK(watch.expired());
}

int32_t refuse(void *, int32_t, const int32_t *, const double *, double, double, uint32_t, const char *) { return 3; }

void functions_throw_through_c_calls() {
    bool is_armed = false;
    Handler curved(with_curve([&](double t) { return is_armed ? throw Mine{1} : sqrt(t); })), set(with_set_function(is_armed));
    Rows cuts;
    is_armed = true;
    THROWS(1, curved.call(polycut_handler_separate, 3, LP_POINT, nullptr, nullptr, 0, cuts.get()));
    THROWS(2, check(polycut_handler_separate(set.get(), 3, LP_POINT, nullptr, nullptr, 0, cuts.get())));
    // An exception that nobody asked for must not come out of a later call.
    CHECK(polycut_handler_separate(set.get(), 3, LP_POINT, nullptr, nullptr, 0, cuts.get()) == POLYCUT_ERROR_CALLBACK);
    is_armed = false;
    CHECK(fails(POLYCUT_ERROR_CALLBACK, "3", [&] {
        set.call(polycut_handler_separate_each, 3, LP_POINT, nullptr, nullptr, 0, refuse, nullptr);
    }));
}

#ifdef WITHOUT_HIGHS

void solves() { CHECK(fails(POLYCUT_ERROR_NOT_BUILT_IN, "not built in", [] { Model(small_model()).solve(); })); }

#else

void changes() {
    Model model = model_with([](Cone &cone) { cone.add_linear({{0}, {1}}); });
    Solver solver;
    Options options;
    model.add_plain_cone({0, 1}, {9, 16}, 0, 2);
    options.set("solutions", 2);
    options.set_start({0, 1});
    const Result result = solver.solve(model, options);
    CHECK(result.status() == POLYCUT_STATUS_OPTIMAL && fabs(result.bound() + 2) < 1e-3);
    NEAR(result.objective(), -2);
    CHECK(result.solution()[1] == 1 && result.solution(1)[1] == 0 && result.solution(2).empty());
    const int32_t row = model.add_row(0, {0, 1}, {1, 1}, 1);
    model.set_costs({1}, {-6});
    NEAR(solver.solve(model).objective(), -6 + 4);
    model.set_bounds({1}, {0}, {0});
    model.set_objective(POLYCUT_MINIMIZE, 10);
    NEAR(solver.solve(model).objective(), 10 - 1);
    model.set_sides({row}, {2}, {2});
    CHECK(model.solve().status() == POLYCUT_STATUS_INFEASIBLE && model.solve().solution().empty());
    model.remove_rows({row});
    NEAR(solver.solve(model).objective(), 10 - 1);

    // (x - 1)^2 + (2 x - 2)^2 with x >= 3 is 20, and has the slope 20.
    Model fit;
    fit.add_row(3, {fit.add_column(0, 0, 10)}, {1}, INFINITY);
    fit.add_least_squares({0}, {1, 2}, {1, 2});
    const Result fitted = fit.solve();
    CHECK(fabs(fitted.objective() - 20) < 1e-2 && fabs(fit.duals(fitted.solution()).at(0) - 20) < 1e-2);
}

void callbacks_of_options() {
    const Model model(small_model());
    Solver solver;
    Options options;
    int lines = 0;
    double last = NAN;
    options.set_log([&](const char *) { lines++; });
    options.set_on_solution([&](const Values &solution, double objective) { last = objective - solution.at(2); });
    options.set_interrupt([] { return false; });
    options = options.clone();
    CHECK(model.solve(options).status() == POLYCUT_STATUS_OPTIMAL && lines > 0);
    NEAR(last, -7);

    options.set_log([](const char *) { throw Mine{3}; });
    THROWS(3, model.solve(options));
    options.set_log(nullptr);
    options.set_on_solution([](const Values &, double) { throw Mine{4}; });
    THROWS(4, solver.solve(model, options));
    // The callback's own failed call reaches the caller as it is, and the running callback is not freed.
    options.set_on_solution([&](const Values &, double) { options.set_on_solution(nullptr); });
    CHECK(fails(POLYCUT_ERROR_BUSY, "polycut_options_set_on_solution", [&] { model.solve(options); }));
    options.set_on_solution(nullptr);
    options.set_interrupt([]() -> bool { throw Mine{5}; });
    THROWS(5, solver.solve(model, options));
    options.set_interrupt([] { return true; });
    CHECK(model.solve(options).status() == POLYCUT_STATUS_INTERRUPTED);
    NEAR(solver.solve(model).objective(), -2);
}

void functions_throw_through_solves() {
    bool is_armed = false;
    const Model curved = with_curve([&](double t) { return is_armed ? throw Mine{1} : sqrt(t); });
    const Model set = with_set_function(is_armed);
    is_armed = true;
    THROWS(1, curved.solve());
    THROWS(2, Solver().solve(set));
    THROWS(1, Handover(curved).call([](polycut_handover *handover) {
        polycut_result *result = nullptr;
        return polycut_handover_search(handover, nullptr, &result);
    }));
    is_armed = false;
    NEAR(curved.solve().objective(), -2);
    NEAR(set.solve().objective(), -2);
}

// Two knapsacks under roots, whose tree is large enough for the workers to get nodes.
void a_function_throws_on_a_worker() {
    const auto caller = std::this_thread::get_id();
    Model model;
    Options options;
    std::vector<int32_t> items;
    for (int item = 0; item < 40; item++) items.push_back(model.add_column(-100 - item * 37 % 11, 0, 1, true));
    for (int step : {17, 29}) {
        Affine room{items, {}, 1000}, variance{items, {}};
        for (int item : items) room.values.push_back(-40 - item * step % 41), variance.values.push_back(item * step % 97);
        Cone cone = Cone::ordinary(room);
        cone.add_linear(variance);
        cone.set_concave([caller](double t) { return std::this_thread::get_id() == caller ? sqrt(t) : throw Mine{6}; });
        model.add_cone(cone);
    }
    options.set("threads", 2);
    THROWS(6, Solver().solve(model, options));
}

void searches() {
    Handler handler{Model(small_model())};
    Values none, lower{0, 0, 0}, upper{1, 0, INFINITY};
    int offers = 0;
    THROWS(7, handler.search({}, none, none, {}, {}, [](const Values &) -> bool { throw Mine{7}; }));
    NEAR(handler.search({}, none, none, {}, {}, [&](const Values &) { return ++offers > 0; }).objective(), -2);
    CHECK(offers > 0);
    // Only an accepted solution may tighten the bounds, so the other three stay.
    Values least{0, 0, 0}, most{1, 1, INFINITY};
    handler.search({}, least, most, {}, 1e4, [](const Values &) { return false; });
    CHECK(least[0] == 0 && least[1] == 0 && most[0] == 1 && most[1] == 1);
    CHECK(handler.search({}, none, none, -3).status() == POLYCUT_STATUS_INFEASIBLE);
    REFUSES("length", handler.search({}, lower, none));
    NEAR(handler.search({}, lower, upper).objective(), -1);
}

void solves() {
    changes();
    callbacks_of_options();
    functions_throw_through_solves();
    a_function_throws_on_a_worker();
    searches();
}

#endif

} // namespace

int main() {
    handles_and_errors();
    cones();
    a_function_lives_as_long_as_its_handles();
    functions_throw_through_c_calls();
    solves();
}
