/* The loop over the cells, in which each cell of a batch has a lane of the vector registers. It is
   written in the vector types of GCC and Clang, so that no compiler can decide against them.
   cell_loop.py fills in the parts that are named in braces. */
#include <math.h>
#include <stdint.h>

#if defined(__AVX512F__)
#pragma GCC target("prefer-vector-width=512")
#define LANES 8
#define HALF(f, first, ...) f(first, __VA_ARGS__), f(first + 1, __VA_ARGS__), \
  f(first + 2, __VA_ARGS__), f(first + 3, __VA_ARGS__)
#elif defined(__AVX__)
#define LANES 4
#define HALF(f, first, ...) f(first, __VA_ARGS__), f(first + 1, __VA_ARGS__)
#else
#define LANES 2
#define HALF(f, first, ...) f(first, __VA_ARGS__)
#endif
#define EACH(f, ...) HALF(f, 0, __VA_ARGS__), HALF(f, LANES / 2, __VA_ARGS__)

/* glibc has these for whole vectors too, but its header only says so under -ffast-math. */
#if defined(__x86_64__) && __GLIBC__ == 2 && __GLIBC_MINOR__ >= 35 && !defined(__clang__)
__attribute__((simd("notinbranch"))) double sin(double), cos(double), acos(double), exp(double),
  log(double), pow(double, double);
#endif

typedef double Real __attribute__((vector_size(8 * LANES)));
typedef int64_t Flag __attribute__((vector_size(8 * LANES)));
/* Two values that lie side by side are moved as one. */
typedef __int128 Pair __attribute__((aligned(8), may_alias));
typedef __int128 Pairs __attribute__((vector_size(8 * LANES)));
typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")
#define EACH_LANE _Pragma("GCC unroll 8") for (int lane = 0; lane < LANES; lane++)
#define SAME(lane, x) x
#define SPREAD(x) (Real){EACH(SAME, x)}
#define SELECT(flag, a, b) (Real)((flag & (Flag)a) | (~flag & (Flag)b))
#define NOT(flag) ~flag
#define BY_LANE(call) \
  ({ Real y; _Pragma("omp simd") for (int lane = 0; lane < LANES; lane++) y[lane] = call; y; })
#define APPLY(f, a) BY_LANE(f((a)[lane]))
#define APPLY2(f, a, b) BY_LANE(f((a)[lane], (b)[lane]))
#define COUNT(lane, first, stride) first + stride * (lane)
#if defined(__clang__)
#define SHUFFLE __builtin_shufflevector
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Flag){__VA_ARGS__})
#endif

/* For one of the `count` nodes of each cell, which have `width` values: the first, or two. */
#define ENTRY(lane, type) *(const type *)(from + (int64_t)map[count * cell[lane]] * width)
INLINE void gather_1(Real *to, const double *from, const int64_t *cell, const Index *map,
                     int count, int width) {
  to[0] = (Real){EACH(ENTRY, double)};
}

INLINE void gather_2(Real *to, const double *from, const int64_t *cell, const Index *map,
                     int count, int width) {
  const Real low = (Real)(Pairs){HALF(ENTRY, 0, Pair)};
  const Real high = (Real)(Pairs){HALF(ENTRY, LANES / 2, Pair)};
  to[0] = SHUFFLE(low, high, EACH(COUNT, 0, 2)), to[1] = SHUFFLE(low, high, EACH(COUNT, 1, 2));
}

/*{tables}*/

/* This rank's block of a PETSc matrix, by nodes. With `rows`, only flagged nodes are renewed.
   Cells from `first_shared` on may have another rank's nodes. A pair with one of those has a slot
   in `spilled`, and any other pair has the slot -1. */
typedef struct {
  double *values, *spilled;
  const Index *slots, *starts;
  const uint16_t *offsets;
  const char *rows, *columns;
  int64_t row_count, first_shared;
} Matrix;

/* The cell has `count` nodes with `width` values each, which are added or else assigned. */
INLINE void to_vector(double *vector, const Real *own, const int64_t *cell, int lanes,
                      const Index *map, int count, int width, int adds) {
  for (int lane = 0; lane < lanes; lane++) UNROLLED for (int i = 0; i < count; i++) {
    double *to = vector + (int64_t)map[count * cell[lane] + i] * width;
    UNROLLED for (int a = 0; a + 1 < width; a += 2) {
      Two both = {own[i * width + a][lane], own[i * width + a + 1][lane]};
      if (adds) both += *(Two *)(to + a);
      *(Two *)(to + a) = both;
    }
    const double last = own[i * width + width - 1][lane];
    if (width % 2) to[width - 1] = adds ? to[width - 1] + last : last;
  }
}

/* The cell has m by n nodes, with p by q values for each pair. Without `own` they are cleared. */
INLINE void to_matrix(const Matrix *given, const Real *own, const int64_t *cell, int lanes,
    const Index *rows, int m, int p, const Index *columns, int n, int q, int in_blocks) {
  /* A copy, which no entry that is written can alias. */
  const Matrix copy = *given, *to = &copy;
  for (int lane = 0; lane < lanes; lane++) {
    const int64_t c = cell[lane];
    const Index *slots = c < to->first_shared ? 0 : to->slots + (c - to->first_shared) * m * n;
    for (int i = 0; own && slots && i < m; i++) for (int j = 0; j < n; j++) {
      if (slots[i * n + j] < 0) continue;
      double *block = to->spilled + (int64_t)slots[i * n + j] * p * q;
      for (int a = 0; a < p; a++) for (int b = 0; b < q; b++)
        block[a * q + b] += own[((i * p + a) * n + j) * q + b][lane];
    }
    for (int i = 0; i < m; i++) {
      const Index row = rows[m * c + i];
      if (row >= to->row_count || (to->rows && !to->rows[row])) continue;
      const Index start = to->starts[row];
      const int64_t down = in_blocks ? 1 : (to->starts[row + 1] - start) * q;
      UNROLLED for (int j = 0; j < n; j++) {
        if (slots && slots[i * n + j] >= 0) continue;
        if (to->rows && !to->columns[columns[n * c + j]]) continue;
        const int64_t offset = to->offsets[(m * c + i) * n + j];
        double *block = to->values + (int64_t)start * p * q + offset * (in_blocks ? p * q : q);
        UNROLLED for (int b = 0; b < q; b++) UNROLLED for (int a = 0; a < p; a++) {
          double *entry = block + a * down + b * (in_blocks ? p : 1);
          *entry = own ? *entry + own[((i * p + a) * n + j) * q + b][lane] : 0;
        }
      }
    }
  }
}

/* The cells are the `listed` ones, or else the first. On facets, each is seen from that `facet`. */
void loop(int64_t cells, const int64_t *listed, int64_t facet, const double *const *restrict fields,
          const Index *const *restrict maps, void *const *restrict outputs) {
  /*{before}*/
  for (int64_t k = 0; listed && k < cells; k++) { /*{clear}*/ }
  for (int64_t first = 0; first < cells; first += LANES) {
    const int lanes = cells - first < LANES ? cells - first : LANES;
    int64_t cell[LANES];
    const Flag numbers = {EACH(COUNT, 0, 1)}, used = numbers < lanes;
    const Flag places = first + (numbers & used);
    EACH_LANE cell[lane] = places[lane];
    if (listed) EACH_LANE cell[lane] = listed[cell[lane]];
    /*{batch}*/
  }
  /*{after}*/
}
