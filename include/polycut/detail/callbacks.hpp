/*
 * Carries an exception from a callback, around the library, to the call that ran it. Part of polycut/polycut.hpp.
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef POLYCUT_DETAIL_CALLBACKS_HPP
#define POLYCUT_DETAIL_CALLBACKS_HPP

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace polycut::detail {

// What a callback threw on this thread during the running call.
inline thread_local std::exception_ptr pending;
// Counts the exceptions, so that a call can tell its own from earlier ones.
inline std::atomic<std::uint64_t> throws{0};

// A cone's function may throw on a worker thread, whose `pending` the call cannot see. So it keeps its last exception too.
class Catcher {
public:
    // Returns what the C callback is to return. A negative number is a failure for all of them.
    template <class Body> std::int32_t guard(Body body) noexcept {
        // The body may make calls of its own, which must not take the outer call's exception.
        std::exception_ptr outer = std::exchange(pending, nullptr);
        try {
            const std::int32_t answer = body();
            pending = std::move(outer);
            return answer;
        } catch (...) {
            const std::lock_guard<std::mutex> lock(mutex_);
            pending = last_ = std::current_exception();
            number_ = ++throws;
            return -1;
        }
    }

    std::exception_ptr thrown_after(std::uint64_t number) {
        const std::lock_guard<std::mutex> lock(mutex_);
        return number_ > number ? last_ : nullptr;
    }

private:
    std::mutex mutex_;
    std::exception_ptr last_;
    std::uint64_t number_ = 0;
};

// The `user` of a C callback.
template <class Function> struct Callback : Catcher {
    explicit Callback(Function given) : function(std::move(given)) {}

    template <class Body> static std::int32_t run(void *user, Body body) noexcept {
        Callback &self = *static_cast<Callback *>(user);
        return self.guard([&] { return body(self.function); });
    }

    Function function;
};

// Null for an empty function.
template <class Function> std::shared_ptr<Callback<Function>> hold(Function function) {
    return function ? std::make_shared<Callback<Function>>(std::move(function)) : nullptr;
}

using Callbacks = std::vector<std::shared_ptr<Catcher>>;

} // namespace polycut::detail

#endif
