// The LDPC encoder. A bit takes a byte, and a row of checks is a sum of shifted columns.
#pragma once
#include "coding/graph.h"
#include "simd/simd.h"

inline void encode(const Graph& g, const std::uint8_t* message, std::size_t blocks,
                   std::uint8_t* sent)
{
    using Bytes = Simd<std::uint8_t>::Vec;
    const int size = g.size, first = g.first_parity / size;
    std::vector<std::uint8_t> word(g.columns * size + sizeof(Bytes)), twice(2 * word.size());
    auto at = [&](int column) { return &word[column * size]; };
    // Stores a column twice over, so that any shift of it can be read in one piece.
    auto keep = [&](int column) {
        for (int copy : {0, 1})
            std::copy_n(at(column), size, &twice[(2 * column + copy) * size]);
    };
    // Runs over into the next column, which is yet to be made.
    auto add_up = [&](const Edge* edges, std::size_t count, int column) {
        for (int i = 0; i < size; i += sizeof(Bytes)) {
            Bytes sum{}, term;
            for (const Edge* e = edges; e < edges + count; ++e) {
                std::memcpy(&term, &twice[2 * e->column * size + e->shift + i], sizeof term);
                sum ^= term;
            }
            std::memcpy(at(column) + i, &sum, sizeof sum);
        }
    };

    // In the sum of the core rows, all parity cancels but one shift of its first column: that
    // column has three edges there, and two of them are equal.
    Row message_edges;
    int shift = 0;
    for (int r = 0; r < core_rows; ++r)
        for (const Edge& e : g.rows[r]) {
            if (e.column < first)
                message_edges.push_back(e);
            shift ^= e.column == first ? e.shift : 0;
        }

    for (; blocks > 0; --blocks, message += g.k, sent += g.n) {
        std::copy_n(message, g.k, word.begin());
        for (int column = 0; column < first; ++column)
            keep(column);
        add_up(message_edges.data(), message_edges.size(), first);
        std::rotate(at(first), at(first + 1) - shift, at(first + 1));
        keep(first);
        // Every other row but the core's last ends in one new column, which is not shifted.
        for (int r = 0; r < int(g.rows.size()); ++r)
            if (const Row& row = g.rows[r]; r != core_rows - 1) {
                add_up(row.data(), row.size() - 1, row.back().column);
                keep(row.back().column);
            }

        std::copy_n(at(2), g.sent_message, sent);
        std::copy_n(at(first), g.distinct - g.sent_message, sent + g.sent_message);
        for (int done = g.distinct; done < g.n; done += g.distinct)
            std::copy_n(sent, std::min(g.distinct, g.n - done), sent + done);
    }
}
