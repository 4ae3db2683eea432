// One LDPC code of 3GPP TS 38.212, as the encoder and the decoder walk it.
//
// A codeword is a row of columns of `size` bits: the message, zeros that fill the message's
// columns, and parity. An edge joins check i of its row to bit (i + shift) mod size of its column.
// What is sent starts after the first two columns, skips the filler, and wraps round if it must.
#pragma once
#include <algorithm>
#include <tuple>
#include <vector>

constexpr int core_rows = 4; // each later row ends in a parity column that no other row has
constexpr int largest_size = 384;

struct Edge {
    int column, shift;
    // In the decoder's beliefs: where the column starts, and where this edge finds its first bit
    // when its row's turn comes, and after the last row.
    int start = 0, next = 0, settled = 0;
};

using Row = std::vector<Edge>;

struct Graph {
    // `table` lists each edge of the base graph as row, column and shift, in that order.
    Graph(const int* table, int n_edges, int message_columns, int size, int k, int n)
        : size(size), k(k), n(n), first_parity(message_columns * size),
          sent_message(std::max(k - 2 * size, 0)), stride((2 * size + 127) / 64 * 64)
    {
        // Rows whose parity is never sent tell nothing, and nor do columns that are all filler.
        const int needed = std::max((n - sent_message + size - 1) / size, core_rows);
        rows.resize(std::min(needed, table[3 * n_edges - 3] + 1));
        columns = message_columns + int(rows.size());
        distinct = std::min(n, sent_message + int(rows.size()) * size);
        for (const int* e = table; e < table + 3 * n_edges && e[0] < int(rows.size()); e += 3)
            if (e[1] >= message_columns || e[1] * size < k)
                rows[e[0]].push_back({e[1], e[2] % size});
        schedule();
    }

    int size, k, n;
    int first_parity, sent_message; // in bits
    int stride; // of the beliefs: a column twice, and room for the widest vector to run over
    int columns = 0, edges = 0;
    int distinct = 0; // the bits that are sent before any is repeated
    std::vector<Row> rows;
    std::vector<int> order;      // in which the decoder takes the rows
    std::vector<int> last_shift; // of each column, in that order

private:
    // A row with both unsent columns can say nothing until other rows have filled them in.
    void schedule()
    {
        auto blind = [](const Row& row) { return row.size() > 1 && row[1].column < 2; };
        auto rank = [&](int r) { return std::tuple(blind(rows[r]), rows[r].size(), r); };
        for (int r = 0; r < int(rows.size()); ++r)
            order.push_back(r);
        std::sort(order.begin(), order.end(), [&](int a, int b) { return rank(a) < rank(b); });
        last_shift.resize(columns);
        auto from_last = [&](const Edge& e) {
            const int step = e.shift - last_shift[e.column];
            return e.start + step + (step < 0 ? size : 0);
        };
        for (int r : order)
            for (const Edge& e : rows[r])
                last_shift[e.column] = e.shift;
        for (int r : order)
            for (Edge& e : rows[r]) {
                e.start = e.column * stride;
                e.next = from_last(e);
                last_shift[e.column] = e.shift;
                ++edges;
            }
        for (Row& row : rows)
            for (Edge& e : row)
                e.settled = from_last(e);
    }
};
