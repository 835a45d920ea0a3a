// What a C++ host asks of the extended formulation, before its solve and at a node.
//
// Minimise -4 x0 - 3 x1 + z, with binary x, y >= 12 and 9 x0 + 16 x1 + y^2 <= z^2. The optimum is -7 + 13 = 6.
#include <polycut.h>

#include <cmath>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <vector>

namespace {

void check(polycut_code code) {
    if (code != POLYCUT_OK) throw std::runtime_error(polycut_last_error());
}

struct Free {
    void operator()(polycut_cone *cone) const { polycut_cone_free(cone); }
    void operator()(polycut_model *model) const { polycut_model_free(model); }
    void operator()(polycut_handler *handler) const { polycut_handler_free(handler); }
    void operator()(polycut_rows *rows) const { polycut_rows_free(rows); }
};

template <class Handle> using Owned = std::unique_ptr<Handle, Free>;

// Every function that makes a handle takes it as its last argument.
template <class Handle, class Function, class... Arguments>
Owned<Handle> make(Function function, Arguments... arguments) {
    Handle *handle = nullptr;
    check(function(arguments..., &handle));
    return Owned<Handle>(handle);
}

int32_t size_of(const polycut_rows *rows) {
    int32_t count;
    check(polycut_rows_get(rows, &count, nullptr, nullptr, nullptr, nullptr, nullptr));
    return count;
}

bool run() {
    const int32_t own = 4, integer[] = {1, 1, 0, 0}, x[] = {0, 1}, y = 2, z = 3;
    const double cost[] = {-4, -3, 0, 1}, variances[] = {9, 16}, one = 1;
    std::vector<double> lower{0, 0, 12, 0}, upper{1, 1, INFINITY, INFINITY};

    auto model = make<polycut_model>(polycut_model_new);
    auto cone = make<polycut_cone>(polycut_cone_new_ordinary, 1, &z, &one, 0.0);
    check(polycut_model_add_columns(model.get(), own, cost, lower.data(), upper.data(), integer));
    check(polycut_cone_add_linear(cone.get(), 2, x, variances, 0.0));
    check(polycut_cone_add_square(cone.get(), 1.0, 1, &y, &one, 0.0));
    check(polycut_model_add_cone(model.get(), cone.get()));

    // Before the solve, the host appends these columns and rows to its LP.
    const uint32_t host = POLYCUT_HOST_EXTRA_COLUMNS | POLYCUT_HOST_LOCAL_ROWS | POLYCUT_HOST_CONTINUOUS_BRANCHING;
    auto handler = make<polycut_handler>(polycut_handler_new, model.get(), nullptr, host);
    auto rows = make<polycut_rows>(polycut_rows_new);
    int32_t extra;
    check(polycut_handler_extra_column_count(handler.get(), &extra));
    const int32_t width = own + extra;
    lower.resize(width);
    upper.resize(width);
    check(polycut_handler_extra_columns(handler.get(), extra, lower.data() + own, upper.data() + own));
    check(polycut_handler_extra_rows(handler.get(), rows.get()));
    std::cout << extra << " extra columns, " << size_of(rows.get()) << " extra rows\n";

    // At a node, it tightens the bounds and solves its LP. This point stands in for the LP's.
    int32_t feasible, found, proposed, column;
    check(polycut_handler_propagate(handler.get(), width, lower.data(), upper.data(), nullptr, &feasible));
    std::vector<double> point = lower, solution(width);
    point[0] = 0.75;
    point[1] = 0.5;

    double below, above;
    check(polycut_handler_separate(handler.get(), width, point.data(), lower.data(), upper.data(), 0, rows.get()));
    check(polycut_handler_branch(handler.get(), width, point.data(), lower.data(), upper.data(), 0, 1, &column,
                                 &below, &above, nullptr, nullptr, nullptr, &proposed));
    check(polycut_handler_improve(handler.get(), width, point.data(), lower.data(), upper.data(), 0, nullptr,
                                  solution.data(), &found));
    if (!feasible || !proposed || !found) return false;

    double objective = 0;
    for (int32_t index = 0; index < own; index++) objective += cost[index] * solution[index];
    std::cout << size_of(rows.get()) << " cuts; branch on column " << column << " <= " << below << " or >= " << above
              << "; a solution of value " << objective << '\n';
    return extra > 0 && size_of(rows.get()) > 0 && std::abs(objective - 6) < 1e-5;
}

} // namespace

int main() {
    try {
        return run() ? 0 : 1;
    } catch (const std::exception &error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
