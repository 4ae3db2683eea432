// The Python face of precoding flat channels under a limit.
#include "limits/binding.h"
#include "limits/limiter.h"
#include "queue.h"

constexpr float tolerance = 9e-5f;       // leaves room for rounding under the stated 1e-4
constexpr float probe_tolerance = 0.05f; // not tuned; a trial only has to rank the levels
constexpr std::size_t vectors_per_job = 256;

// One limit on a stack of channels.
class Limiter {
public:
    // `channels` is H G. `gram` is G' G with its least eigenvalue, if G is given.
    using Gram = std::optional<std::tuple<Dense<Complex>, double>>;

    Limiter(const TargetTable& table, const Dense<Complex>& channels,
            const Dense<double>& curvatures, const Gram& gram, double beta,
            const Dense<double>& amplitudes, const Dense<double>& noise_vars, double peak,
            int dac_bits, bool solves, bool polishes, int threads)
        : table_(table), threads_(threads), hardware_{float(peak), dac_bits, solves, polishes}
    {
        require(channels.ndim() == 3 && channels.size() > 0 && channels.shape(1) <= max_users &&
                    channels.shape(2) <= max_antennas && curvatures.size() == channels.shape(0),
                "channels must be [channel][user][antenna], with a curvature for each");
        const int k = n_users_ = int(channels.shape(1)), n = n_antennas_ = int(channels.shape(2));
        require(amplitudes.size() == k && noise_vars.size() == channels.shape(0) * k,
                "expected an amplitude for each user, and a variance for each on each channel");
        require(!gram || std::get<0>(*gram).size() == n * n, "gram must be antennas by antennas");
        require(beta > 0 && peak > 0 && dac_bits >= 0 && dac_bits <= 8 && threads >= 1,
                "beta, peak, dac_bits or threads is out of range");
        for (py::ssize_t c = 0; c < channels.shape(0); ++c) {
            const Complex* a = channels.data() + c * k * n;
            const double curvature = curvatures.data()[c];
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
        const std::size_t n_channels = channels_.size();
        const std::size_t length = checked_length(rows, samples, n_channels);
        require(std::size_t(levels.size()) == n_channels, "expected a level for each channel");
        const Symbols symbols = checked(table_, rows);
        Sample* data = samples.mutable_data();
        const std::size_t per_channel = (length + vectors_per_job - 1) / vectors_per_job;
        std::vector<Limited> of_job(n_channels * per_channel);
        {
            const py::gil_scoped_release release;
            Queue queue(of_job.size());
            // About a millisecond, as for the precoder's own work.
            queue.drain(rows.size() * n_antennas_ < 32768 ? 1 : threads_, [&] {
                for (std::size_t job; queue.take(job);) {
                    const std::size_t c = job / per_channel;
                    const std::size_t first = job % per_channel * vectors_per_job;
                    const std::size_t at = first * n_channels + c;
                    of_job[job] = limit(
                        {hardware_, channels_[c],
                         {symbols.table, symbols.rows + at * n_users_, symbols.n_rivals},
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

    // A channel's probe at a level: expected errors, power, and each user's gain and variance as in
    // an `Assessment`. Without `limits`, the samples count as they are.
    py::tuple trial(std::size_t c, const Rows& rows, const Dense<Sample>& free,
                    const Dense<float>& weights, float level, bool limits) const
    {
        const std::size_t length = checked_length(rows, free, 1);
        require(c < channels_.size() && length && length == std::size_t(weights.size()),
                "expected a channel, and a weight for each vector");
        std::vector<Sample> samples = copy_of(free);
        const Limiting job{hardware_, channels_[c], checked(table_, rows), samples.data(),
                           length,    1,            level,                probe_tolerance};
        if (limits)
            limit(job);
        else
            for (Sample& value : samples)
                value *= level;
        const Assessment found = assess(job, weights.data());
        Dense<double> each({2, n_users_});
        for (int user = 0; user < n_users_; ++user) {
            each.mutable_data()[user] = found.gains[user];
            each.mutable_data()[n_users_ + user] = found.variances[user] * units_[c];
        }
        return py::make_tuple(found.errors, found.power * hardware_.peak * hardware_.peak, each);
    }

private:
    std::size_t checked_length(const Rows& rows, const Dense<Sample>& samples,
                               std::size_t n_channels) const
    {
        const std::size_t length = rows.size() / (n_channels * n_users_);
        require(length * n_channels * n_users_ == std::size_t(rows.size()) &&
                    length * n_channels * n_antennas_ == std::size_t(samples.size()),
                "expected [vector][channel][user] and [vector][channel][antenna]");
        return length;
    }

    const TargetTable table_;
    const int threads_;
    const Hardware hardware_;
    int n_users_, n_antennas_;
    std::vector<LimitedChannel> channels_;
    std::vector<double> units_; // of a squared received value
};

// Of symbols that arrive as these values. `gains` and `precisions`, which are 1 over the noise's
// deviation in each dimension, are for the first values, and then repeat.
double expected_errors(const TargetTable& table, const Rows& rows, const Dense<Sample>& values,
                       const Dense<float>& gains, const Dense<float>& precisions)
{
    const py::ssize_t n = gains.size();
    require(values.size() == rows.size() && n && precisions.size() == n && rows.size() % n == 0,
            "expected a value for each symbol, and gains and precisions that repeat");
    const Symbols symbols = checked(table, rows);
    std::vector<float> margins(round_up(int(n) * max_rivals, n_lanes), 1e9f);
    double sum = 0;
    for (py::ssize_t first = 0; first < rows.size(); first += n) {
        using Rivals = Simd<float, max_rivals>;
        for (py::ssize_t i = 0; i < n; ++i) {
            const Target& target = symbols.table[symbols.rows[first + i]];
            const float gain = gains.data()[i], precision = precisions.data()[i];
            const Sample miss = values.data()[first + i] - gain * target.point;
            Rivals::Vec x, y;
            Rivals::split(reinterpret_cast<const float*>(target.normals), x, y);
            const auto left = gain * Rivals::load(target.reaches) - miss.real() * x;
            Rivals::store(&margins[max_rivals * i], precision * (left - miss.imag() * y));
        }
        Floats errors{};
        for (std::size_t i = 0; i < margins.size(); i += n_lanes)
            errors += tail(Simd<float>::load(&margins[i]));
        sum += Simd<float>::sum(errors);
    }
    return sum;
}

void bind_limits(py::module_& m)
{
    m.def("expected_errors", &expected_errors);
    py::class_<Limiter>(m, "Limiter", py::module_local())
        .def(py::init<const TargetTable&, const Dense<Complex>&,
                      const Dense<double>&, const Limiter::Gram&, double, const Dense<double>&,
                      const Dense<double>&, double, int, bool, bool, int>())
        .def("run", &Limiter::run)
        .def("trial", &Limiter::trial);
}
