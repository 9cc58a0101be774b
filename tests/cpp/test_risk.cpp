#include <atomic>
#include <cmath>
#include <cstdlib>
#include <locale>
#include <new>
#include <sstream>
#include <thread>
#include <vector>

#include "check.hpp"
#include "risk/tracker/state.hpp"

namespace {

std::atomic<std::size_t>& allocations() {
    static std::atomic<std::size_t> count;
    return count;
}

void* counted(std::size_t size, std::size_t alignment) {
    ++allocations();
    if (void* memory = std::aligned_alloc(alignment, ((size / alignment) + 1) * alignment)) {
        return memory;
    }
    throw std::bad_alloc();
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,readability-named-parameter)
void* operator new(std::size_t size) { return counted(size, alignof(std::max_align_t)); }
void* operator new(std::size_t size, std::align_val_t alignment) {
    return counted(size, static_cast<std::size_t>(alignment));
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t) noexcept {
    std::free(memory);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name,readability-named-parameter)

namespace {

using namespace hestoncore;
using test::bates;
using test::check;

void feed(Tracker& tracker, int first, int last) {
    for (int k = first; k < last; ++k) {
        tracker.update(k % 7 == 3 ? std::nan("") : 100 + (3 * std::sin(k * k)));
    }
}

std::string text_of(const Tracker& tracker) {
    std::ostringstream text;
    tracker.write(text);
    return text.str();
}

void an_update_allocates_nothing() {
    for (const std::size_t particles : {37, 1000, 20'000}) {
        const std::size_t before = allocations();
        Tracker tracker(std::vector{bates, test::svcj}, {.particles = particles});
        const std::size_t built = allocations();
        feed(tracker, 0, 30);
        const std::size_t fed = allocations();
        check(built > before, "allocations are counted");
        check(fed == built, "an update allocates");
    }
}

void separate_trackers_run_on_separate_threads() {
    std::vector<Tracker> trackers(4, Tracker(bates));
    Tracker alone = trackers[0];
    {
        std::vector<std::jthread> threads;
        threads.reserve(trackers.size());
        for (Tracker& tracker : trackers) {
            threads.emplace_back([&tracker] { feed(tracker, 0, 300); });
        }
    }
    feed(alone, 0, 300);
    for (const Tracker& tracker : trackers) {
        check(text_of(tracker) == text_of(alone), "threads disturb each other");
    }
}

struct DecimalComma : std::numpunct<char> {
   protected:
    [[nodiscard]] char do_decimal_point() const override { return ','; }
};

void text_resumes_with_the_same_bits_in_any_locale() {
    const std::locale usual = std::locale::global({std::locale::classic(), new DecimalComma});
    Tracker tracker(bates, {.particles = 101, .seed = ~0ULL});
    feed(tracker, 0, 11);
    const std::string text = text_of(tracker);
    std::istringstream input(text);
    Tracker resumed = Tracker::read(input);
    feed(tracker, 11, 40);
    feed(resumed, 11, 40);
    check(text_of(resumed) == text_of(tracker), "a resumed tracker differs");
    for (std::size_t length = 0; length + 1 < text.size(); length += 13) {
        std::istringstream cut(text.substr(0, length));
        test::check_throws<InputError>([&] { Tracker::read(cut); },
                                       length < text.find(' ') ? "not a tracker's" : "damaged");
    }
    std::locale::global(usual);
}

void simulated_risk_matches_the_mixture() {
    Tracker tracker(test::svcj, {.seed = test::seed(0)});
    feed(tracker, 0, 20);
    const Forecast paths =
        forecast(tracker, {.horizon = 1, .paths = 200'003, .scenarios = 3, .seed = test::seed(0)});
    for (const Side side : {Side::long_position, Side::short_position}) {
        const Risk exact = NextReturn(tracker).risk(0.99, side);
        const Risk found = paths.risk(0.99, side);
        test::check_near(found.value_at_risk, exact.value_at_risk, 4 * found.value_at_risk_error,
                         "the value at risk");
        test::check_near(found.expected_shortfall, exact.expected_shortfall,
                         4 * found.expected_shortfall_error, "the expected shortfall");
    }
}

void surprise_is_a_normal_score() {
    Tracker tracker(
        Model{.params = {.mu = 0.02, .kappa = 1, .theta = 0.04, .sigma = 1e-4, .rho = 0}});
    check(tracker.surprise(5) == 0, "before the first price");
    tracker.update(100);
    for (const double z : {-9.0, -1.0, 0.5, 12.0}) {
        test::check_near(tracker.surprise(100 * std::exp(z * std::sqrt(0.04 / 252))), z, 0.02,
                         "the surprise at a constant variance");
    }
    test::check_near(tracker.surprise(1), -37, 0.1, "a misprint's surprise");
}

/// Two models with the parts, of which only the first observes the range.
void a_bar_reaches_the_models_that_observe_it() {
    using hestoncore::detail::FullModel;
    std::vector<FullModel> models(2, hestoncore::Model{{0.05, 4, 0.04, 2, -0.6, 3, -0.02, 0.02}});
    for (FullModel& model : models) {
        test::check(model.set("gamma", 1.1) && model.set("tail", 0.4) && model.set("skew", -0.3),
                    "the parts exist");
    }
    test::check(models[0].set("range_level", 0.5) && models[0].set("range_noise", 0.4) &&
                    models[0].set("range_share", 1),
                "so does the range");
    std::stringstream text;
    write_tracker(hestoncore::detail::TrackerState(models, {2000, 1}), text);
    auto plain = hestoncore::Tracker::read(text);
    plain.update(100);
    auto wide = plain;
    auto narrow = plain;
    auto wrong = plain;
    plain.update(100.2);
    const std::size_t before = allocations();
    wide.update_bar({100.2, 104, 97});
    const std::size_t after = allocations();
    test::check(after == before, "a bar allocates nothing");
    narrow.update_bar({100.2, 100.4, 99.9});
    wrong.update_bar({100.2, 208, 194});
    test::check(narrow.variance() < plain.variance() && plain.variance() < wide.variance(),
                "a wide range raises the variance");
    test::check(wrong.variance() == plain.variance(), "a bar that misses its close is skipped");
    test::check(hestoncore::NextReturn(wide).risk(0.99).expected_shortfall > 0, "a risk follows");

    // Four bars that miss their close discredit the next, and a saved tracker remembers them.
    for (const double close : {100.3, 100.1, 100.4}) {
        wrong.update_bar({close, 208, 194});
    }
    std::stringstream saved;
    wrong.write(saved);
    auto resumed = hestoncore::Tracker::read(saved);
    resumed.update_bar({100.2, 104, 97});
    wrong.update(100.2);
    test::check(resumed.variance() == wrong.variance(), "the faulty bars are remembered");
    wrong.update(100.2);
    wrong.update(100.2);
    test::check(wrong.unchanged() == 2, "unchanged prices are counted");
}

void a_gain_is_bounded() {
    const hestoncore::Tracker tracker(hestoncore::Model{{0, 4, 0.04, 0.3, 0, 5, 4, 0.1}});
    const auto side = hestoncore::Side::short_position;
    const hestoncore::NextReturn next(tracker);
    const auto ahead = hestoncore::forecast(tracker, {.horizon = 1});
    for (const auto& risk : {next.risk(0.99, side), ahead.risk(0.99, side)}) {
        test::check_near(risk.expected_shortfall, hestoncore::max_step_growth - 1, 1e-4,
                         "the shortfall when jumps pass the bound");
    }
    test::check(next.share_at_bound(0.99, side) == 1 && ahead.share_at_bound(0.99, side) == 1 &&
                    next.share_at_bound(0.99) == 0,
                "only the short side depends on the bound");
}

void an_exported_tracker_follows_its_schedule() {
    using namespace std::chrono;
    detail::FullModel model(Model{{0, 4, 0.04, 0.01, 0}, 1.0 / 252, 0.04});
    check(model.set("event_scale", 9) && model.set("implied_power", 1) &&
              model.set("implied_level", 0.2) && model.set("implied_spread", 0) &&
              model.set("implied_kappa", 0) && model.set("implied_leverage", 0) &&
              model.set("implied_noise", 0),
          "the parameters exist");
    detail::TrackerState state(std::span(&model, 1), {});
    const detail::Hours weekdays{detail::day_seconds, 0, {0, 4 * detail::day_seconds}, "", ""};
    state.reader.known.timetable = std::make_shared<detail::Timetable>(
        detail::Timetable{weekdays, {}, {{"earnings", {}}}, {}});
    std::stringstream text;
    detail::write_tracker(state, text);
    Tracker tracker = Tracker::read(text);

    const local_days friday{2025y / January / 17};
    tracker.update_bar({.close = 100, .implied = 40, .time = friday});
    check(!tracker.is_scheduled(), "an empty schedule has run out");
    tracker.schedule(std::vector<Event>{{friday + days(4)}});
    check(tracker.is_scheduled(), "a date lies ahead");
    test::check_near(NextReturn(tracker).volatility(), 0.4, 2e-3, "Monday is ordinary");
    tracker.schedule(std::vector<Event>{{friday + days(3), false, "holiday"}});
    test::check_near(NextReturn(tracker).volatility(), 1.2, 6e-3,
                     "the earnings follow the holiday");
    const std::size_t before = allocations();
    tracker.update_bar({.close = 104, .implied = 0.2});
    const std::size_t after = allocations();
    check(after == before, "an update allocates");
    test::check_near(NextReturn(tracker).volatility(), 0.2, 1e-3, "the earnings have passed");
}

}  // namespace

int main(int count, char** arguments) {
    return test::run(
        {arguments, static_cast<std::size_t>(count)},
        {an_update_allocates_nothing, separate_trackers_run_on_separate_threads,
         text_resumes_with_the_same_bits_in_any_locale, simulated_risk_matches_the_mixture,
         surprise_is_a_normal_score, a_bar_reaches_the_models_that_observe_it, a_gain_is_bounded,
         an_exported_tracker_follows_its_schedule});
}
