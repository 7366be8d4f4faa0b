// The usual data-augmented sampler of an outbreak, over all pairs: plain_sampler ITERATIONS < INPUT
//
// bench/fits.py writes the input. Each iteration prints the logarithms of the four parameters, and
// the number of undetected cases. A step that never comes is NEVER.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <random>
#include <vector>

using Numbers = std::vector<double>;
using Parameters = std::array<double, 4>;  // The logarithms of height, scale, exponent and spark.
constexpr int NEVER = 1000;

struct Farm {
    double x, y, infectivity, susceptibility;
    int infected, onset, reported, culled;
    double hazard = 0;     // That of the step of its infection.
    Numbers ln_distances;  // To each farm. They are kept for cases alone.
    Numbers rates;         // On each farm, while it transmits.
};

int now;
std::vector<Farm> farms;
Numbers latent, detection;  // The chance of each number of steps.
Parameters parameters;
std::mt19937_64 generator(1);

double uniform() { return std::uniform_real_distribution<>()(generator); }
int pick(size_t count) { return generator() % count; }
double ln_chance(double hazard) { return std::log(-std::expm1(-hazard)); }
int last_escape(const Farm& farm) { return std::min({farm.infected - 1, farm.culled - 1, now}); }
bool is_new_case(const Farm& farm) { return farm.infected > 0 && farm.infected < NEVER; }
bool transmits(const Farm& farm, int step) { return farm.onset <= step && step < farm.culled; }
int steps_of(const Farm& source, int last) {
    return std::max(0, std::min(last, source.culled - 1) - source.onset + 1);
}

void fill_rates(Farm& source) {
    const auto [height, scale, exponent, spark] = parameters;
    if (source.ln_distances.empty())
        for (const Farm& to : farms)
            source.ln_distances.push_back(std::log(std::hypot(to.x - source.x, to.y - source.y)));
    source.rates.resize(farms.size());
    const double weight = std::exp(height) * source.infectivity, power = std::exp(exponent);
    for (size_t to = 0; to < farms.size(); to++)
        source.rates[to] = weight * farms[to].susceptibility /
                           (1 + std::exp(power * (source.ln_distances[to] - scale)));
}

// The log-likelihood of one farm's escapes and infection. It also sets the farm's hazard.
double exposure(size_t at, const std::vector<int>& cases) {
    Farm& farm = farms[at];
    farm.hazard = std::exp(parameters[3]);
    double escapes = farm.hazard * std::max(0, last_escape(farm));
    for (int from : cases) {
        escapes += farms[from].rates[at] * steps_of(farms[from], last_escape(farm));
        if (transmits(farms[from], farm.infected)) farm.hazard += farms[from].rates[at];
    }
    return (is_new_case(farm) ? ln_chance(farm.hazard) : 0) - escapes;
}

double log_likelihood(const std::vector<int>& cases) {
    for (int from : cases) fill_rates(farms[from]);
    double sum = 0;
    for (size_t at = 0; at < farms.size(); at++) sum += exposure(at, cases);
    return sum;
}

// The logarithm of the chance that a case with this onset has not been reported.
double ln_unreported(int onset) {
    double chance = 1;
    for (int steps = 0; steps <= now - onset; steps++) chance -= detection[steps];
    return std::log(std::max(chance, 1e-300));
}

// Proposes new times for one farm, and returns whether they were accepted.
bool propose(int at, int infected, int onset, double ln_ratio, const std::vector<int>& cases) {
    Farm& farm = farms[at];
    if (farm.rates.empty()) fill_rates(farm);
    const Farm old{.infected = farm.infected, .onset = farm.onset, .culled = farm.culled,
                   .hazard = farm.hazard};
    double change = ln_ratio - exposure(at, cases);
    farm.infected = infected, farm.onset = onset;
    change += exposure(at, cases);
    const auto added = [&](int to) {
        const int step = farms[to].infected;
        return to == at ? 0 : farm.rates[to] * (transmits(farm, step) - transmits(old, step));
    };
    for (int to = 0; to < int(farms.size()); to++) {
        const int last = last_escape(farms[to]);
        if (to != at) change -= farm.rates[to] * (steps_of(farm, last) - steps_of(old, last));
        if (is_new_case(farms[to]) && added(to) != 0)
            change += ln_chance(farms[to].hazard + added(to)) - ln_chance(farms[to].hazard);
    }
    const bool is_accepted = std::log(uniform()) < change;
    if (is_accepted)
        for (int to : cases) farms[to].hazard += added(to);
    else
        farm.infected = old.infected, farm.onset = old.onset, farm.hazard = old.hazard;
    if (farm.infected == NEVER) farm.rates = {}, farm.ln_distances = {};
    return is_accepted;
}

int main(int, char** arguments) {
    size_t count, longest;
    Parameters lowest, highest;
    std::array<Parameters, 4> step;  // The Cholesky factor of the random walk's covariance.
    std::cin >> count >> now >> longest;
    farms.resize(count), latent.resize(longest), detection.resize(longest);
    for (Numbers* period : {&latent, &detection})
        for (double& chance : *period) std::cin >> chance;
    for (Parameters* row : {&parameters, &lowest, &highest, &step[0], &step[1], &step[2], &step[3]})
        for (double& value : *row) std::cin >> value;
    std::vector<int> cases;
    for (size_t at = 0; at < count; at++) {
        Farm& f = farms[at];
        std::cin >> f.x >> f.y >> f.infectivity >> f.susceptibility >> f.infected >> f.onset >>
            f.reported >> f.culled;
        if (f.infected < NEVER) cases.push_back(at);
    }
    const size_t known = cases.size();
    std::discrete_distribution<> draw_latent(latent.begin(), latent.end());
    std::discrete_distribution<> draw_detection(detection.begin(), detection.end());
    log_likelihood(cases);
    for (int iteration = std::stoi(arguments[1]); iteration > 0; iteration--) {
        for (size_t move = 0; move < 3 * known; move++) {
            const int at = cases[pick(known)];
            const int onset = farms[at].reported - draw_detection(generator);
            const int infected = onset - 1 - draw_latent(generator);
            if (move % 3 == 0 && farms[at].infected > 0 && infected > 0)
                propose(at, infected, onset, 0, cases);
            const size_t undetected = cases.size() - known;
            if (uniform() < 0.5) {
                const int added = pick(count), first = 1 + pick(now);
                const int begins = first + 1 + draw_latent(generator);
                const double ratio = std::log(count * now / (undetected + 1.0)) + ln_unreported(begins);
                if (farms[added].infected == NEVER && propose(added, first, begins, ratio, cases))
                    cases.push_back(added);
            } else if (undetected > 0) {
                const auto place = cases.begin() + known + pick(undetected);
                const double ratio =
                    std::log(double(undetected) / (count * now)) - ln_unreported(farms[*place].onset);
                if (propose(*place, NEVER, NEVER, ratio, cases)) cases.erase(place);
            }
        }
        double height = log_likelihood(cases);
        for (int move = 0; move < 4; move++) {
            const Parameters old = parameters;
            for (int j = 0; j < 4; j++) {
                const double noise = std::normal_distribution<>()(generator);
                for (int i = 0; i < 4; i++) parameters[i] += step[i][j] * noise;
            }
            bool is_inside = true;
            for (int i = 0; i < 4; i++)
                is_inside &= lowest[i] < parameters[i] && parameters[i] < highest[i];
            const double proposed = is_inside ? log_likelihood(cases) : -1e300;
            if (std::log(uniform()) < proposed - height) height = proposed;
            else parameters = old;
        }
        log_likelihood(cases);
        for (double value : parameters) std::printf("%.6f ", value);
        std::printf("%zu\n", cases.size() - known);
    }
}
