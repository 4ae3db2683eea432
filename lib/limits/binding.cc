// SPDX-License-Identifier: GPL-3.0-or-later
// The Python face of precoding flat channels under a limit.
#include <numeric>

#include "limits/binding.h"
#include "threads/queue.h"

namespace {

constexpr float tolerance = 9e-5f;       // leaves room for rounding under the stated 1e-4
constexpr float probe_tolerance = 0.05f; // not tuned; a trial only has to rank the levels
constexpr std::size_t vectors_per_job = 256;

// a a', for a of `rows` rows.
std::vector<Complex> gram_of(const Complex* a, int rows, int columns)
{
    std::vector<Complex> gram(rows * rows);
    for (int i = 0; i < rows; ++i)
        for (int j = 0; j <= i; ++j) {
            double real = 0, imag = 0;
            for (int k = 0; k < columns; ++k) {
                const Complex x = a[i * columns + k], y = a[j * columns + k];
                real += x.real() * y.real() + x.imag() * y.imag();
                imag += x.imag() * y.real() - x.real() * y.imag();
            }
            gram[i * rows + j] = {real, imag}, gram[j * rows + i] = {real, -imag};
        }
    return gram;
}

// At least the square of a's largest singular value: the 32nd root of the trace of (a a')^32.
double squared_norm_bound(const Complex* a, int rows, int columns)
{
    std::vector<Complex> power = gram_of(a, rows, columns);
    double bound = 1;
    for (double root = 1;; root /= 2) {
        double trace = 0;
        for (int i = 0; i < rows; ++i)
            trace += power[i * rows + i].real();
        bound *= std::pow(trace, root);
        if (root < 0.05 || !(trace > 0))
            return bound;
        for (Complex& value : power)
            value /= trace;
        power = gram_of(power.data(), rows, rows);
    }
}

// One limit on a stack of channels.
class Limiter {
public:
    // `channels` is H G. `gram` is G' G with its least and largest eigenvalue, if G is given.
    using Gram = std::optional<std::tuple<Dense<Complex>, double, double>>;

    Limiter(const std::string& path, const TargetTable& table, const Dense<Complex>& channels,
            const Gram& gram, double beta, const Dense<double>& amplitudes,
            const Dense<double>& noise_vars, double peak, int dac_bits, bool solves, bool polishes,
            int threads)
        : path_(on_path<LimitKernels>(path)), table_(table), threads_(threads),
          hardware_{float(peak), dac_bits, solves, polishes}
    {
        require(channels.ndim() == 3 && channels.size() > 0 && channels.shape(1) <= max_users &&
                    channels.shape(2) <= max_antennas,
                "channels must be [channel][user][antenna]");
        const int k = n_users_ = int(channels.shape(1)), n = n_antennas_ = int(channels.shape(2));
        require(amplitudes.size() == k && noise_vars.size() == channels.shape(0) * k,
                "expected an amplitude for each user, and a variance for each on each channel");
        require(!gram || std::get<0>(*gram).size() == n * n, "gram must be antennas by antennas");
        require(beta > 0 && peak > 0 && dac_bits >= 0 && dac_bits <= 8 && threads >= 1,
                "beta, peak, dac_bits or threads is out of range");
        for (py::ssize_t c = 0; c < channels.shape(0); ++c) {
            const Complex* a = channels.data() + c * k * n;
            const double curvature =
                squared_norm_bound(a, k, n) + (gram ? std::get<2>(*gram) : 1) / beta;
            const double norm = std::sqrt(curvature), ridge = 1 / (beta * curvature);
            require(curvature > 0 && std::isfinite(curvature), "a channel is zero or not finite");
            std::vector<Complex> transposed(n * k);
            for (int i = 0; i < k * n; ++i)
                transposed[i % n * k + i / n] = std::conj(a[i]);
            LimitedChannel& channel = channels_.emplace_back();
            channel.n_users = k, channel.n_antennas = n;
            channel.forward = padded(a, 1, k, n, 1 / norm);
            channel.backward = padded(transposed.data(), 1, n, k, 1 / norm);
            channel.ridge = float(ridge * (gram ? std::get<1>(*gram) : 1));
            if (gram)
                channel.gram = padded(std::get<0>(*gram).data(), 1, n, n, ridge);
            for (int user = 0; user < k; ++user) {
                const double deviation = std::sqrt(noise_vars.data()[c * k + user] / 2);
                channel.amplitudes.push_back(float(amplitudes.data()[user] / (peak * norm)));
                channel.deviations.push_back(float(std::min(deviation / (peak * norm), 1e15)));
            }
            units_.push_back(peak * peak * curvature);
        }
    }

    // Returns the power, the cost over beta, and how many vectors ran out of steps.
    py::tuple run(const Rows& rows, const py::object& given, const Dense<float>& levels) const
    {
        Dense<Sample> samples = in_place(given);
        const std::size_t length = checked_length(rows, samples), n_channels = channels_.size();
        require(std::size_t(levels.size()) == n_channels, "expected a level for each channel");
        const Symbols symbols = table_.symbols(rows);
        Sample* data = samples.mutable_data();
        const std::size_t per_channel = (length + vectors_per_job - 1) / vectors_per_job;
        std::vector<Limited> of_job(n_channels * per_channel);
        {
            const py::gil_scoped_release release;
            Queue queue(of_job.size());
            queue.drain(threads_, [&] {
                for (std::size_t job; queue.take(job);) {
                    const std::size_t c = job / per_channel;
                    const std::size_t first = job % per_channel * vectors_per_job;
                    const std::size_t at = first * n_channels + c;
                    of_job[job] = path_.limit(
                        {hardware_, channels_[c], table_.unchecked(symbols.rows + at * n_users_),
                         data + at * n_antennas_, std::min(vectors_per_job, length - first),
                         n_channels, levels.data()[c], tolerance});
                    of_job[job].cost *= units_[c];
                }
            });
        }
        Limited sums;
        for (const Limited& part : of_job)
            sums.power += part.power, sums.cost += part.cost, sums.unproven += part.unproven;
        return py::make_tuple(sums.power, sums.cost, sums.unproven);
    }

    // Keeps a probe of each channel, from vectors and their samples without the limit. Errors come
    // from the vectors that ask the most, so those are all kept, and fewer and fewer of the rest.
    // Returns each channel's mean power without the limit.
    std::vector<double> set_probe(const Rows& rows, const Dense<Sample>& samples, int kept)
    {
        const std::size_t length = checked_length(rows, samples), n_channels = channels_.size();
        require(kept >= 1 && std::size_t(kept) <= length, "the probe is too short");
        const Symbols symbols = table_.symbols(rows);
        std::vector<double> means;
        probes_.assign(n_channels, {});
        for (std::size_t c = 0; c < n_channels; ++c) {
            std::vector<std::pair<float, std::size_t>> by_power;
            double total = 0;
            for (std::size_t at = c; at < length * n_channels; at += n_channels) {
                const float* u = reinterpret_cast<const float*>(samples.data() + at * n_antennas_);
                by_power.push_back({-std::inner_product(u, u + 2 * n_antennas_, u, 0.0f), at});
                total -= by_power.back().first;
            }
            require(std::isfinite(total), "the probe's samples are not finite");
            means.push_back(total / double(length));
            std::sort(by_power.begin(), by_power.end());
            const auto start_of = [&](std::size_t k) {
                return k + (length - kept) * k * k * k / (std::size_t(kept) * kept * kept);
            };
            Probe& probe = probes_[c];
            for (int k = 0; k < kept; ++k) {
                const std::size_t at = by_power[(start_of(k) + start_of(k + 1)) / 2].second;
                const auto row = symbols.rows + at * n_users_;
                const auto u = samples.data() + at * n_antennas_;
                probe.rows.insert(probe.rows.end(), row, row + n_users_);
                probe.samples.insert(probe.samples.end(), u, u + n_antennas_);
                probe.weights.push_back(float(start_of(k + 1) - start_of(k)) / float(length));
            }
        }
        return means;
    }

    // The probe at a level: expected errors, power, and each user's gain and variance as in an
    // `Assessment`. Without `limits`, the samples count as they are.
    py::tuple trial(std::size_t c, float level, bool limits) const
    {
        require(c < probes_.size(), "that channel has no probe");
        const Probe& probe = probes_[c];
        std::vector<Sample> samples = probe.samples;
        const Limiting job{hardware_, channels_[c], table_.unchecked(probe.rows.data()),
                           samples.data(), probe.weights.size(), 1, level, probe_tolerance};
        if (limits)
            path_.limit(job);
        else
            for (Sample& value : samples)
                value *= level;
        const Assessment found = path_.assess(job, probe.weights.data());
        Dense<double> each({2, n_users_});
        for (int user = 0; user < n_users_; ++user) {
            each.mutable_data()[user] = found.gains[user];
            each.mutable_data()[n_users_ + user] = found.variances[user] * units_[c];
        }
        return py::make_tuple(found.errors, found.power * hardware_.peak * hardware_.peak, each);
    }

private:
    struct Probe {
        std::vector<std::int32_t> rows;
        std::vector<Sample> samples;
        std::vector<float> weights;
    };

    std::size_t checked_length(const Rows& rows, const Dense<Sample>& samples) const
    {
        const std::size_t length = rows.size() / (channels_.size() * n_users_);
        require(length * channels_.size() * n_users_ == std::size_t(rows.size()) &&
                    length * channels_.size() * n_antennas_ == std::size_t(samples.size()),
                "expected [vector][channel][user] and [vector][channel][antenna]");
        return length;
    }

    const LimitKernels& path_;
    const TargetTable table_;
    const int threads_;
    const Hardware hardware_;
    int n_users_, n_antennas_;
    std::vector<LimitedChannel> channels_;
    std::vector<double> units_; // of a squared received value
    std::vector<Probe> probes_;
};

double expected_errors(const std::string& path, const TargetTable& table, const Rows& rows,
                       const Dense<Sample>& values, const Dense<float>& deviations)
{
    require(values.size() == rows.size() && deviations.size() == rows.size(),
            "expected a value and a deviation for each symbol");
    return on_path<LimitKernels>(path).expected_errors(table.symbols(rows), values.data(),
                                                       deviations.data(), rows.size());
}

} // namespace

void bind_limits(py::module_& m)
{
    m.def("expected_errors", &expected_errors);
    py::class_<TargetTable>(m, "TargetTable", py::module_local())
        .def(py::init<const Dense<float>&, int>());
    py::class_<Limiter>(m, "Limiter", py::module_local())
        .def(py::init<const std::string&, const TargetTable&, const Dense<Complex>&,
                      const Limiter::Gram&, double, const Dense<double>&, const Dense<double>&,
                      double, int, bool, bool, int>())
        .def("run", &Limiter::run)
        .def("set_probe", &Limiter::set_probe)
        .def("trial", &Limiter::trial);
}
