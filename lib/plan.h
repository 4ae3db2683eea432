// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a buffer through the solvers, a batch at a time.

// Pivoting in float32; what fails its check, in float64; what fails again, by Lawson-Hanson.
// Holds the scratch memory of one call.
template <int Width>
class Cascade {
    using Fast = Pivoting<float, Width>;
    using Precise = Pivoting<double, Width>;

public:
    Cascade(const Factor& factor, const Fast& fast, Totals& totals)
        : factor_(factor), fast_(fast), totals_(totals)
    {
    }

    // The solutions are valid until the next call.
    void solve(const Symbols& symbols, int count, Solutions& solutions)
    {
        if (!work_)
            work_.reset(new typename Fast::Workspace); // make_unique would zero it all
        if (const std::uint32_t failed = fast_.solve(symbols, count, *work_))
            redo(symbols, failed);
        for (int v = 0; v < count; ++v) {
            solutions.samples[v] = samples_of(v);
            solutions.outcome[v] = work_->outcome[v];
        }
    }

private:
    float* samples_of(int v) { return work_->samples + v * fast_.sample_stride(); }

    void redo(const Symbols& symbols, std::uint32_t failed)
    {
        if (!precise_) {
            precise_ = std::make_unique<Precise>(factor_);
            precise_work_.reset(new typename Precise::Workspace);
        }
        Symbols chosen;
        int origin[batch_size], count = 0;
        for (; failed; failed &= failed - 1, ++count) {
            origin[count] = __builtin_ctz(failed);
            for (int user = 0; user < factor_.n_users; ++user)
                chosen.of[user][count] = symbols.of[user][origin[count]];
        }
        totals_.in_float64 += count;
        const std::uint32_t failed_again = precise_->solve(chosen, count, *precise_work_);
        for (int k = 0; k < count; ++k) {
            const int v = origin[k];
            if (failed_again >> k & 1) {
                if (!last_resort_)
                    last_resort_ = std::make_unique<LawsonHanson>(factor_);
                work_->outcome[v] = last_resort_->solve(chosen, k, samples_of(v));
                ++totals_.in_nnls;
            } else {
                std::copy_n(precise_work_->samples + k * precise_->sample_stride(),
                            2 * factor_.n_antennas, samples_of(v));
                work_->outcome[v] = precise_work_->outcome[k];
            }
        }
    }

    const Factor& factor_;
    const Fast& fast_;
    Totals& totals_;
    std::unique_ptr<typename Fast::Workspace> work_;
    std::unique_ptr<Precise> precise_;
    std::unique_ptr<typename Precise::Workspace> precise_work_;
    std::unique_ptr<LawsonHanson> last_resort_;
};

// Returns how many symbols were out of range. They become symbol 0.
template <class Stored>
int read_symbols(const Buffers& buffers, std::size_t first, int count, int order, Symbols& symbols)
{
    const auto last =
        Stored(std::min<std::uint64_t>(order - 1, std::numeric_limits<Stored>::max()));
    int bad = 0;
    for (std::size_t user = 0; user < buffers.symbols.size(); ++user) {
        const Stream stream = buffers.symbols[user];
        const char* from = stream.data + std::ptrdiff_t(first) * stream.stride;
        Symbol* to = symbols.of[user];
        if (stream.stride == sizeof(Stored) && count == batch_size) { // vectorises
            Stored values[batch_size];
            std::memcpy(values, from, sizeof values);
            for (int v = 0; v < batch_size; ++v) {
                bad += values[v] > last;
                to[v] = values[v] > last ? 0 : Symbol(values[v]);
            }
            continue;
        }
#pragma GCC unroll 4
        for (int v = 0; v < count; ++v) {
            Stored value;
            std::memcpy(&value, from + v * stream.stride, sizeof value);
            to[v] = Symbol(value);
            if (__builtin_expect(value > last, false)) {
                to[v] = 0;
                ++bad;
            }
        }
    }
    return bad;
}

inline void write_samples(const Buffers& buffers, std::size_t first, int count,
                          const Solutions& solutions)
{
    for (std::size_t antenna = 0; antenna < buffers.samples.size(); ++antenna) {
        const Stream stream = buffers.samples[antenna];
        char* to = stream.data + std::ptrdiff_t(first) * stream.stride;
#pragma GCC unroll 4
        for (int v = 0; v < count; ++v)
            std::memcpy(to + v * stream.stride, solutions.samples[v] + 2 * antenna,
                        2 * sizeof(float));
    }
}

template <int Width>
class SizedPlan final : public Plan {
public:
    explicit SizedPlan(const Problem& p)
        : factor_(p), fast_(factor_), table_(p.n_users, p.n_antennas, p.order)
    {
    }

    Totals precode(const Buffers& buffers) const override
    {
        const auto read = buffers.symbol_size == 1   ? read_symbols<std::uint8_t>
                          : buffers.symbol_size == 2 ? read_symbols<std::uint16_t>
                          : buffers.symbol_size == 4 ? read_symbols<std::uint32_t>
                                                     : read_symbols<std::uint64_t>;
        Totals totals;
        Cascade<Width> cascade(factor_, fast_, totals);
        const bool tabulated = table_.ready_after(buffers.length, cascade);
        Symbols symbols = {};
        Solutions solutions;
        for (std::size_t first = 0; first < buffers.length; first += batch_size) {
            const int count = int(std::min<std::size_t>(batch_size, buffers.length - first));
            totals.bad_symbols += read(buffers, first, count, factor_.order, symbols);
            if (tabulated)
                table_.look_up(symbols, count, solutions);
            else
                cascade.solve(symbols, count, solutions);
            write_samples(buffers, first, count, solutions);
            double power = 0, cost = 0;
            for (int v = 0; v < count; ++v) {
                power += solutions.outcome[v].power;
                cost += solutions.outcome[v].cost;
            }
            totals.power += power;
            totals.cost += cost;
        }
        return totals;
    }

    void linear_matrix(Complex* out) const override
    {
        const Complex axis = factor_.line == 0.0 ? 1.0 : factor_.line;
        for (int user = 0; user < factor_.n_users; ++user) {
            const double *x = factor_.output[2 * user], *y = factor_.output[2 * user + 1];
            for (int a = 0; a < factor_.n_antennas; ++a) {
                const Complex along = axis.real() * Complex(x[2 * a], x[2 * a + 1]) +
                                      axis.imag() * Complex(y[2 * a], y[2 * a + 1]);
                out[a * factor_.n_users + user] = factor_.weights[user] * along * std::conj(axis);
            }
        }
    }

private:
    const Factor factor_;
    const Pivoting<float, Width> fast_;
    mutable Table table_;
};

template <int Width = 4>
std::unique_ptr<Plan> make_sized_plan(const Problem& p)
{
    if constexpr (Width < 2 * max_users)
        if (2 * p.n_users > Width)
            return make_sized_plan<2 * Width>(p);
    return std::make_unique<SizedPlan<Width>>(p);
}

std::unique_ptr<Plan> make_plan(const Problem& p) { return make_sized_plan(p); }
