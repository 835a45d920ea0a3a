/*
 * polycut for C++17: handles that free themselves, and exceptions in the place of codes.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 *
 * A method does what the C function of its name does, and the rules of polycut.h hold, except for these.
 *
 * Errors     A failure throws polycut::Error. So do vectors whose lengths do not match.
 * Handles    They move, and are not copied. One that was moved from holds NULL. Each C function takes `get()`.
 * Callbacks  One that is set here may throw. The call that ran it stops, and throws that exception; of several, one.
 *            It lives as long as the handles that were made from its own here. Copies that C functions make do not count.
 *
 * Names in polycut::detail may change in any release.
 */
#ifndef POLYCUT_HPP
#define POLYCUT_HPP

#include "../polycut.h"
#include "detail/callbacks.hpp"

#include <cstddef>
#include <limits>
#include <locale>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>

namespace polycut {

class Error : public std::runtime_error {
public:
    Error(polycut_code code, const std::string &message) : std::runtime_error(message), code_(code) {}
    /** A POLYCUT_ERROR_*. */
    polycut_code code() const noexcept { return code_; }

private:
    polycut_code code_;
};

/** Throws unless a C function returned POLYCUT_OK: what a callback threw on this thread, or else an Error. */
inline void check(polycut_code code) {
    if (code == POLYCUT_OK) return;
    const std::exception_ptr thrown = std::exchange(detail::pending, nullptr);
    if (thrown && code == POLYCUT_ERROR_CALLBACK) std::rethrow_exception(thrown);
    throw Error(code, polycut_last_error());
}

/** constant + sum of values[i] x[columns[i]]. */
struct Affine {
    std::vector<int32_t> columns;
    std::vector<double> values;
    double constant = 0;
};

namespace detail {

inline void require(bool holds, const char *message) {
    if (!holds) throw Error(POLYCUT_ERROR_ARGUMENT, message);
}

// The common length of some vectors.
template <class First, class... Others> int32_t length(const First &first, const Others &...others) {
    require(((others.size() == first.size()) && ...), "vectors that belong together differ in length");
    require(first.size() <= std::size_t(std::numeric_limits<int32_t>::max()), "a vector is too long");
    return static_cast<int32_t>(first.size());
}

inline int32_t terms(const Affine &affine) { return length(affine.columns, affine.values); }

// Makes a C call that may run these callbacks on any thread.
template <class Call> void checked(const Callbacks &callbacks, Call call) {
    const std::uint64_t before = throws;
    pending = nullptr;
    const polycut_code code = call();
    if (code == POLYCUT_ERROR_CALLBACK)
        for (const auto &callback : callbacks)
            if (callback && !pending) pending = callback->thrown_after(before);
    check(code);
}

// Each C function that makes a handle takes it last.
template <class Raw, class Function, class... Arguments> Raw *make(Function function, Arguments... arguments) {
    Raw *made = nullptr;
    check(function(arguments..., &made));
    return made;
}

template <class Raw, polycut_code (*Free)(Raw *)> class Handle {
public:
    /** Takes over a handle that a C function made. */
    explicit Handle(Raw *raw) noexcept : raw_(raw) {}

    Raw *get() noexcept { return raw_.get(); }
    const Raw *get() const noexcept { return raw_.get(); }

    /** As check(function(get(), arguments...)), and also throws what a cone's function threw on another thread. */
    template <class Function, class... Arguments> void call(Function function, Arguments... arguments) {
        checked(callbacks_, [&] { return function(get(), arguments...); });
    }
    template <class Function, class... Arguments> void call(Function function, Arguments... arguments) const {
        checked(callbacks_, [&] { return function(get(), arguments...); });
    }

protected:
    template <class Other, polycut_code (*OtherFree)(Other *)>
    static const Callbacks &callbacks_of(const Handle<Other, OtherFree> &other) {
        return other.callbacks_;
    }

    // As `call`, for a function that makes a handle.
    template <class Made, class Function, class... Arguments>
    Made *derive(Function function, Arguments... arguments) const {
        Made *made = nullptr;
        call(function, arguments..., &made);
        return made;
    }

    Callbacks callbacks_;

private:
    template <class Other, polycut_code (*)(Other *)> friend class Handle;
    struct Deleter {
        void operator()(Raw *raw) const noexcept { Free(raw); }
    };
    std::unique_ptr<Raw, Deleter> raw_;
};

} // namespace detail

class Options : public detail::Handle<polycut_options, polycut_options_free> {
public:
    using Handle::Handle;
    Options() : Handle(detail::make<polycut_options>(polycut_options_new)) {}

    /** The copy shares the callbacks. */
    Options clone() const {
        Options copy(derive<polycut_options>(polycut_options_clone));
        copy.callbacks_ = callbacks_;
        return copy;
    }

    void set(const std::string &name, const std::string &value) { call(polycut_options_set, name.c_str(), value.c_str()); }

    void set(const std::string &name, double value) {
        // The program's locale may have a decimal comma.
        std::ostringstream text;
        text.imbue(std::locale::classic());
        text.precision(std::numeric_limits<double>::max_digits10);
        text << value;
        set(name, text.str());
    }

    void set_start(const std::vector<double> &values) {
        call(polycut_options_set_start, detail::length(values), values.data());
    }

    /** Here and below, nullptr turns the callback off. */
    void set_log(std::function<void(const char *line)> log) {
        using Held = detail::Callback<decltype(log)>;
        replace(0, polycut_options_set_log, std::move(log), +[](void *user, const char *line) {
            return Held::run(user, [&](auto &function) { return function(line), 0; });
        });
    }

    /** True ends the solve with POLYCUT_STATUS_INTERRUPTED. */
    void set_interrupt(std::function<bool()> interrupt) {
        using Held = detail::Callback<decltype(interrupt)>;
        replace(1, polycut_options_set_interrupt, std::move(interrupt), +[](void *user) {
            return Held::run(user, [](auto &function) { return function() ? 1 : 0; });
        });
    }

    void set_on_solution(std::function<void(const std::vector<double> &solution, double objective)> on_solution) {
        using Held = detail::Callback<decltype(on_solution)>;
        const auto relay = [](void *user, int32_t count, const double *values, double objective) {
            return Held::run(user, [&](auto &function) {
                return function(std::vector<double>(values, values + count), objective), 0;
            });
        };
        replace(2, polycut_options_set_on_solution, std::move(on_solution), +relay);
    }

private:
    // The old callback goes only once the library has let go of it, since it may be the one that is running.
    template <class Setter, class Function, class Relay>
    void replace(std::size_t slot, Setter setter, Function function, Relay relay) {
        auto held = detail::hold(std::move(function));
        if (callbacks_.size() <= slot) callbacks_.resize(slot + 1);
        call(setter, held ? relay : nullptr, held.get());
        callbacks_[slot] = std::move(held);
    }
};

class Cone : public detail::Handle<polycut_cone, polycut_cone_free> {
public:
    using Handle::Handle;

    static Cone ordinary(const Affine &z) {
        return Cone(detail::make<polycut_cone>(polycut_cone_new_ordinary, detail::terms(z), z.columns.data(),
                                               z.values.data(), z.constant));
    }

    static Cone rotated(double kappa, const Affine &w, const Affine &z) {
        return Cone(detail::make<polycut_cone>(polycut_cone_new_rotated, kappa, detail::terms(w), w.columns.data(),
                                               w.values.data(), w.constant, detail::terms(z), z.columns.data(),
                                               z.values.data(), z.constant));
    }

    void add_linear(const Affine &t) {
        call(polycut_cone_add_linear, detail::terms(t), t.columns.data(), t.values.data(), t.constant);
    }

    void add_square(double weight, const Affine &y) {
        call(polycut_cone_add_square, weight, detail::terms(y), y.columns.data(), y.values.data(), y.constant);
    }

    void add_quadratic(const std::vector<int32_t> &columns, const std::vector<double> &matrix) {
        const int32_t count = detail::length(columns);
        detail::require(matrix.size() == std::uint64_t(count) * columns.size(), "the matrix is not square in the columns");
        call(polycut_cone_add_quadratic, count, columns.data(), matrix.data());
    }

    void set_power(double exponent) { call(polycut_cone_set_power, exponent); }

    /** With the option "threads", this function and the next run on several threads at once. */
    void set_concave(std::function<double(double t)> curve) {
        using Held = detail::Callback<decltype(curve)>;
        const auto relay = [](void *user, double t, double *value) {
            return Held::run(user, [&](auto &function) { return *value = function(t), 0; });
        };
        const auto held = detail::hold(std::move(curve));
        detail::Callbacks kept{held};
        call(polycut_cone_set_concave, held ? +relay : nullptr, held.get());
        callbacks_.swap(kept);
    }

    /** members[i] is 1 if columns[i] is. */
    void set_function(const std::vector<int32_t> &columns, bool submodular,
                      std::function<double(const std::vector<uint8_t> &members)> oracle) {
        using Held = detail::Callback<decltype(oracle)>;
        const auto relay = [](void *user, int32_t count, const uint8_t *members, double *value) {
            return Held::run(user, [&](auto &function) {
                return *value = function(std::vector<uint8_t>(members, members + count)), 0;
            });
        };
        const auto held = detail::hold(std::move(oracle));
        detail::Callbacks kept{held};
        call(polycut_cone_set_function, detail::length(columns), columns.data(), submodular, held ? +relay : nullptr,
             held.get());
        callbacks_.swap(kept);
    }
};

class Result : public detail::Handle<polycut_result, polycut_result_free> {
public:
    using Handle::Handle;

    /** A POLYCUT_STATUS_*. */
    int32_t status() const {
        int32_t value = 0;
        call(polycut_result_status, &value, nullptr);
        return value;
    }

    /** NaN if there is none. */
    double objective() const {
        double value = 0;
        call(polycut_result_values, &value, nullptr, nullptr);
        return value;
    }

    /** NaN if there is none. */
    double bound() const {
        double value = 0;
        call(polycut_result_values, nullptr, &value, nullptr);
        return value;
    }

    /** The best solution, or a later one of the option "solutions". Empty if there is none. */
    std::vector<double> solution(int32_t rank = 0) const {
        int32_t count = 0;
        const double *values = nullptr;
        call(polycut_result_solution_at, rank, &count, &values);
        return std::vector<double>(values, values + count);
    }
};

class Model : public detail::Handle<polycut_model, polycut_model_free> {
public:
    using Handle::Handle;
    Model() : Handle(detail::make<polycut_model>(polycut_model_new)) {}

    static Model read(const std::string &path) { return Model(detail::make<polycut_model>(polycut_model_read, path.c_str())); }

    Model clone() const {
        Model copy(derive<polycut_model>(polycut_model_clone));
        copy.callbacks_ = callbacks_;
        return copy;
    }

    int32_t column_count() const {
        int32_t count = 0;
        call(polycut_model_size, &count, nullptr, nullptr);
        return count;
    }

    int32_t row_count() const {
        int32_t count = 0;
        call(polycut_model_size, nullptr, &count, nullptr);
        return count;
    }

    /** Returns its index. */
    int32_t add_column(double cost, double lower, double upper, bool integer = false) {
        const int32_t flag = integer;
        call(polycut_model_add_columns, 1, &cost, &lower, &upper, &flag);
        return column_count() - 1;
    }

    /** Returns its index. */
    int32_t add_row(double lower, const std::vector<int32_t> &columns, const std::vector<double> &values, double upper) {
        const int32_t starts[] = {0, detail::length(columns, values)};
        call(polycut_model_add_rows, 1, starts, columns.data(), values.data(), &lower, &upper);
        return row_count() - 1;
    }

    void add_cone(const Cone &cone) {
        // The model shares the cone's function first, since nothing may fail once the library has it.
        const std::size_t before = callbacks_.size();
        for (const auto &callback : callbacks_of(cone)) callbacks_.push_back(callback);
        try {
            call(polycut_model_add_cone, cone.get());
        } catch (...) {
            callbacks_.resize(before);
            throw;
        }
    }

    void add_plain_cone(const std::vector<int32_t> &columns, const std::vector<double> &weights, double constant,
                        int32_t head) {
        call(polycut_model_add_plain_cone, detail::length(columns, weights), columns.data(), weights.data(), constant, head);
    }

    void add_least_squares(const std::vector<int32_t> &columns, const std::vector<double> &matrix,
                           const std::vector<double> &targets) {
        const int32_t count = detail::length(columns), rows = detail::length(targets);
        detail::require(matrix.size() == std::uint64_t(count) * targets.size(), "the matrix is not targets by columns");
        call(polycut_model_add_least_squares, count, columns.data(), rows, matrix.data(), targets.data());
    }

    void set_objective(int32_t sense, double constant = 0) { call(polycut_model_set_objective, sense, constant); }

    void set_costs(const std::vector<int32_t> &columns, const std::vector<double> &cost) {
        call(polycut_model_set_costs, detail::length(columns, cost), columns.data(), cost.data());
    }

    void set_bounds(const std::vector<int32_t> &columns, const std::vector<double> &lower, const std::vector<double> &upper) {
        call(polycut_model_set_bounds, detail::length(columns, lower, upper), columns.data(), lower.data(), upper.data());
    }

    void set_sides(const std::vector<int32_t> &rows, const std::vector<double> &lower, const std::vector<double> &upper) {
        call(polycut_model_set_sides, detail::length(rows, lower, upper), rows.data(), lower.data(), upper.data());
    }

    void remove_rows(const std::vector<int32_t> &rows) { call(polycut_model_remove_rows, detail::length(rows), rows.data()); }

    std::vector<double> duals(const std::vector<double> &solution) const {
        std::vector<double> values(static_cast<std::size_t>(row_count()));
        call(polycut_model_duals, detail::length(solution), solution.data(), values.data());
        return values;
    }

    Result solve(const Options &options = Options()) const {
        return Result(derive<polycut_result>(polycut_model_solve, options.get()));
    }
};

class Solver : public detail::Handle<polycut_solver, polycut_solver_free> {
public:
    using Handle::Handle;
    Solver() : Handle(detail::make<polycut_solver>(polycut_solver_new)) {}

    Result solve(const Model &model, const Options &options = Options()) {
        polycut_result *result = nullptr;
        detail::checked(callbacks_of(model), [&] { return polycut_solver_solve(get(), model.get(), options.get(), &result); });
        return Result(result);
    }
};

class Rows : public detail::Handle<polycut_rows, polycut_rows_free> {
public:
    using Handle::Handle;
    Rows() : Handle(detail::make<polycut_rows>(polycut_rows_new)) {}
};

class Handler : public detail::Handle<polycut_handler, polycut_handler_free> {
public:
    using Handle::Handle;

    /** `capabilities` is a union of POLYCUT_HOST_* flags. */
    explicit Handler(const Model &model, const Options &options = Options(), uint32_t capabilities = 0)
        : Handle(detail::make<polycut_handler>(polycut_handler_new, model.get(), options.get(), capabilities)) {
        callbacks_ = callbacks_of(model);
    }

    Handler clone() const {
        Handler copy(derive<polycut_handler>(polycut_handler_clone));
        copy.callbacks_ = callbacks_;
        return copy;
    }

    /** `lower` and `upper` may both be empty for the whole model. `accept` says whether the host takes a solution. */
    Result search(const Options &options, std::vector<double> &lower, std::vector<double> &upper,
                  std::optional<double> cutoff = {}, std::optional<double> budget = {},
                  std::function<bool(const std::vector<double> &solution)> accept = nullptr) {
        using Held = detail::Callback<decltype(accept)>;
        const auto relay = [](void *user, int32_t count, const double *values, int32_t *accepted) {
            return Held::run(user, [&](auto &function) {
                return *accepted = function(std::vector<double>(values, values + count)), 0;
            });
        };
        const auto held = detail::hold(std::move(accept));
        const int32_t count = detail::length(lower, upper);
        polycut_result *result = nullptr;
        call(polycut_handler_search, options.get(), count, count ? lower.data() : nullptr, count ? upper.data() : nullptr,
             cutoff ? &*cutoff : nullptr, budget ? &*budget : nullptr, held ? +relay : nullptr, held.get(), &result);
        return Result(result);
    }
};

class Handover : public detail::Handle<polycut_handover, polycut_handover_free> {
public:
    using Handle::Handle;
    explicit Handover(const Model &model) : Handle(detail::make<polycut_handover>(polycut_handover_new, model.get())) {
        callbacks_ = callbacks_of(model);
    }
};

} // namespace polycut

#endif
