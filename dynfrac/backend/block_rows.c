/* Products and Gauss–Seidel sweeps with a sparse matrix of P by Q blocks, which are macros. Each
   block is stored by columns in single precision. Vectors and sums are in double precision, so a
   preconditioner that is made of these is exactly linear, as conjugate gradients need it to be. */
#include <stdint.h>
#include <string.h>

/* GCC keeps a vector that is wider than the processor's in memory, which is three times slower. */
#if defined(__AVX512F__) && P > 4
#define LANES 8
#elif defined(__AVX__) && P > 2
#define LANES 4
#else
#define LANES (P > 1 ? 2 : 1)
#endif
/* A column is read as whole vectors, and the lanes beyond P hold whatever follows it in memory. */
#define PARTS ((P + LANES - 1) / LANES)
typedef float Narrow __attribute__((vector_size(4 * LANES), aligned(4)));
typedef double Wide __attribute__((vector_size(8 * LANES)));
#define INLINE static inline __attribute__((always_inline))
#define EACH(k, count) _Pragma("GCC unroll 16") for (int k = 0; k < count; k++)
#define ENTRY(column, a) (column)[(a) / LANES][(a) % LANES]

/* Add a multiple of the column b of the block n. */
INLINE void add_column(Wide *sums, const float *values, int64_t n, int b, double factor) {
  EACH(k, PARTS) {
    const Narrow read = ((const Narrow *)(values + (n * Q + b) * P))[k];
    Wide own;
    EACH(a, LANES) own[a] = read[a];
    sums[k] += own * factor;
  }
}

INLINE void row_times(int64_t i, const Index *starts, const Index *columns, const float *values,
                      const double *x, Wide *product) {
  Wide sums[Q][PARTS] = {0};
  for (Index n = starts[i]; n < starts[i + 1]; n++)
    EACH(b, Q) add_column(sums[b], values, n, b, x[(int64_t)columns[n] * Q + b]);
  EACH(b, Q - 1) EACH(k, PARTS) sums[0][k] += sums[b + 1][k];
  EACH(k, PARTS) product[k] = sums[0][k];
}

void narrow(int64_t count, const Index *chosen, const double *blocks, const double *factor,
            float *restrict values) {
  for (int64_t n = 0; n < count; n++)
    EACH(k, P * Q) values[n * P * Q + k] = *factor * blocks[(int64_t)chosen[n] * P * Q + k];
}

/* The loops below keep to the listed `rows`, which are in rising order. */
void add_product(int64_t count, const int64_t *rows, const Index *starts, const Index *columns,
                 const float *values, const double *factor, const double *x, double *restrict y) {
  for (int64_t k = 0; k < count; k++) {
    Wide product[PARTS];
    row_times(rows[k], starts, columns, values, x, product);
    EACH(a, P) y[rows[k] * P + a] += *factor * ENTRY(product, a);
  }
}

void add_transposed(int64_t count, const int64_t *rows, const Index *starts, const Index *columns,
                    const float *values, const double *factor, const double *x, double *restrict y) {
  for (int64_t k = 0; k < count; k++)
    for (Index i = rows[k], n = starts[i]; n < starts[i + 1]; n++) EACH(b, Q) EACH(a, P)
      y[(int64_t)columns[n] * Q + b] += values[((int64_t)n * Q + b) * P + a] * (*factor * x[i * P + a]);
}

#if P == Q
/* For a triangular matrix, whose diagonal blocks are apart and have these `inverses`. */
void substitute(int64_t count, const int64_t *rows, const Index *starts, const Index *columns,
                const float *values, const double *unit, int64_t is_upper, const float *inverses,
                const double *right, double *x) {
  const double factor = 1 / *unit;
  for (int64_t k = 0; k < count; k++) {
    const int64_t i = rows[is_upper ? count - 1 - k : k];
    Wide known[PARTS], found[PARTS] = {0};
    row_times(i, starts, columns, values, x, known);
    EACH(b, P) add_column(found, inverses, i, b, factor * right[i * P + b] - ENTRY(known, b));
    EACH(a, P) x[i * P + a] = ENTRY(found, a);
  }
}

/* By Gauss–Jordan, with another `diagonal`. The inverse is 0 where that is, or a pivot vanishes. */
void invert(int64_t count, const Index *chosen, const double *blocks, const double *diagonal,
            const double *unit, float *restrict inverses) {
  for (int64_t i = 0; i < count; i++) {
    double own[P][P];
    memcpy(own, blocks + (int64_t)chosen[i] * P * P, sizeof own);
    EACH(a, P) own[a][a] = diagonal[i * P + a];
    for (int k = 0; k < P; k++) {
      const double least = 1e-6 * diagonal[i * P + k];
      const double share = least > 0 && own[k][k] > least ? 1 / own[k][k] : 0;
      own[k][k] = 1;
      EACH(b, P) own[k][b] *= share;
      for (int a = 0; a < P; a++) {
        if (a == k) continue;
        const double entry = own[a][k];
        own[a][k] = 0;
        EACH(b, P) own[a][b] -= entry * own[k][b];
      }
    }
    EACH(a, P) EACH(b, P) inverses[(i * P + a) * P + b] = (own[a][b] + own[b][a]) / 2 * *unit;
  }
}
#endif
