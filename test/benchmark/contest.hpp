#pragma once

#include "problems/timing.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <functional>
#include <limits>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace benchmark {

/// Settings from `first` to `last`, each `factor` times the one before.
struct range {
    double first, last, factor;
};

/// Steppers on one problem. It prints CSV rows: kind, problem, stepper, setting, error, seconds.
class contest {
public:
    /// A sweep ends once it is under `best_error`, or once a run takes `patience` seconds.
    contest(std::string problem, double best_error, double patience)
        : problem_(std::move(problem)), best_error_(best_error), patience_(patience) {}

    /// `run(setting)` integrates and returns the error. A setting at which it throws is skipped.
    void sweep(const std::string& stepper, range settings,
               const std::function<double(double)>& run) {
        const auto count =
            static_cast<int>(std::log(settings.last / settings.first) / std::log(settings.factor));
        for (int n = 0; n <= count; ++n) {
            const double setting = settings.first * std::pow(settings.factor, n);
            entry result{setting, std::numeric_limits<double>::infinity(), 0,
                         [=] { return run(setting); }};
            try {
                result.seconds =
                    problems::best_seconds([&] { result.error = result.run(); }, 0.002);
            } catch (const std::exception&) {
                continue;
            }
            if (std::isfinite(result.error)) {
                print("point", stepper, result);
                entries_[stepper].push_back(result);
            }
            if (result.error < best_error_ || result.seconds > patience_)
                return;
        }
    }

    [[nodiscard]] double least_error(const std::string& stepper_prefix) const {
        double least = std::numeric_limits<double>::infinity();
        for (const auto& [stepper, entries] : entries_)
            for (const entry& each : entries)
                least = stepper.rfind(stepper_prefix, 0) == 0 ? std::min(least, each.error) : least;
        return least;
    }

    /// Times each stepper's fastest run within `goal` again, taking turns so that a change of clock
    /// speed falls on all alike. Errors can cancel by chance, so unless `lucky` runs count, the
    /// next stricter setting must be within the goal too.
    void decide(const std::string& kind, double goal, bool lucky) const {
        std::map<std::string, entry> finalists;
        for (const auto& [stepper, entries] : entries_) {
            for (std::size_t n = 0; n < entries.size(); ++n) {
                const bool confirmed =
                    lucky || n + 1 == entries.size() || entries[n + 1].error <= goal;
                if (entries[n].error <= goal && confirmed &&
                    (finalists.count(stepper) == 0 ||
                     entries[n].seconds < finalists.at(stepper).seconds))
                    finalists.insert_or_assign(stepper, entries[n]);
            }
        }
        for (int round = 0; round < 5; ++round) {
            for (auto& finalist : finalists) {
                entry& each = finalist.second;
                if (each.seconds < 0.5)
                    each.seconds = std::min(each.seconds, problems::best_seconds(each.run, 0.01));
            }
        }
        for (const auto& [stepper, each] : finalists)
            print(kind, stepper, each);
    }

private:
    struct entry {
        double setting, error, seconds;
        std::function<double()> run;
    };

    void print(const std::string& kind, const std::string& stepper, const entry& each) const {
        std::printf("%s,%s,\"%s\",%.4g,%.3e,%.4e\n", kind.c_str(), problem_.c_str(),
                    stepper.c_str(), each.setting, each.error, each.seconds);
    }

    std::string problem_;
    double best_error_, patience_;
    std::map<std::string, std::vector<entry>> entries_;
};

} // namespace benchmark
