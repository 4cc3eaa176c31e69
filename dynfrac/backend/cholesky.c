/* CHOLMOD's supernodal Cholesky factor, with a copy in single precision for the solves. CHOLMOD's
   own solve calls BLAS four times for each supernode, and most supernodes are tiny. */
#include <cholmod.h>
#include <stdint.h>
#include <stdlib.h>

typedef struct {
  cholmod_common common;
  cholmod_factor *factor;
  float *values;
  double *permuted, *dense;
} Cholesky;

/* The copy is made of square tiles, by columns. GCC keeps a vector that is wider than the
   processor's in memory, which takes three times as long. */
#if defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif
#define TILE (LANES * LANES)
/* How far the factor is fetched ahead. The processor does not follow it by itself. */
#define AHEAD 1024
typedef float Narrow __attribute__((vector_size(4 * LANES), aligned(4)));
typedef double Wide __attribute__((vector_size(8 * LANES), aligned(8)));
#define EACH(k) _Pragma("GCC unroll 4") for (int k = 0; k < LANES; k++)
#define COLUMN(tile, k) \
  ({ const Narrow read = ((const Narrow *)(tile))[k]; Wide own; EACH(a) own[a] = read[a]; own; })
#define TILES(count) (((count) + LANES - 1) / LANES)

/* The supernode s has `width` columns from `first` on, and `height` rows. */
#define SUPERNODE(L, s) \
  const int first = ((int *)L->super)[s], width = ((int *)L->super)[s + 1] - first; \
  const int *rows = (int *)L->s + ((int *)L->pi)[s], height = ((int *)L->pi)[s + 1] - ((int *)L->pi)[s]

Cholesky *create(void) {
  Cholesky *own = calloc(1, sizeof *own);
  cholmod_start(&own->common);
  own->common.supernodal = CHOLMOD_SUPERNODAL, own->common.print = 0;
  /* In 2D it would try minimum degree alone. Nested dissection often leaves less fill. */
  own->common.nmethods = 3;
  /* Each supernode has an overhead, so merging twice as many saves a sixth of the time. */
  for (int k = 0; k < 3; k++) own->common.nrelax[k] *= 2;
  return own;
}

void destroy(Cholesky *own) {
  cholmod_free_factor(&own->factor, &own->common), cholmod_finish(&own->common);
  free(own->values), free(own->permuted), free(own->dense), free(own);
}

/* Each panel of LANES columns has the inverse of its tile on the diagonal, and then those below.
   Columns of the identity fill up the last panel of a supernode. */
static void copy_in_tiles(const cholmod_factor *L, float *to) {
  for (size_t s = 0; s < L->nsuper; s++) {
    SUPERNODE(L, s);
    const double *entries = (double *)L->x + ((int *)L->px)[s];
#define ENTRY(i, j) ((i) < height && (j) < width ? entries[(int64_t)(j) * height + (i)] : (i) == (j))
    for (int j = 0; j < width; j += LANES) {
      EACH(k) {
        double column[LANES] = {0};
        for (int a = k; a < LANES; a++) {
          double left = a == k;
          for (int b = k; b < a; b++) left -= ENTRY(j + a, j + b) * column[b];
          column[a] = left / ENTRY(j + a, j + a);
        }
        EACH(a) *to++ = column[a];
      }
      for (int i = j + LANES; i < height; i += LANES) EACH(k) EACH(a) *to++ = ENTRY(i + a, j + k);
    }
  }
}

/* The pattern must be that of the first call. It returns whether the matrix is definite. */
int64_t factorise(Cholesky *own, int64_t size, int32_t *starts, int32_t *columns, double *entries) {
  cholmod_sparse matrix = {
    .nrow = size, .ncol = size, .nzmax = starts[size], .p = starts, .i = columns, .x = entries,
    .stype = 1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
    .sorted = 1, .packed = 1};
  if (!own->factor) {
    if (!(own->factor = cholmod_analyze(&matrix, &own->common))) return 0;
    size_t tiles = 0;
    for (size_t s = 0; s < own->factor->nsuper; s++) {
      SUPERNODE(own->factor, s);
      for (int j = 0; j < width; j += LANES) tiles += TILES(height - j);
    }
    own->values = malloc(tiles * TILE * sizeof(float));
    own->permuted = malloc(size * sizeof(double));
    own->dense = malloc((size + LANES) * sizeof(double));
  }
  cholmod_factorize(&matrix, own->factor, &own->common);
  if (own->common.status != CHOLMOD_OK || !own->values) return 0;
  copy_in_tiles(own->factor, own->values);
  return 1;
}

static inline Wide times(const float *tile, Wide x) {
  Wide product = {0};
  EACH(k) product += COLUMN(tile, k) * x[k];
  return product;
}

static inline Wide sums_of(const Wide *terms) {
  Wide sums = {0};
  EACH(a) { Wide own; EACH(k) own[k] = terms[k][a]; sums += own; }
  return sums;
}

static inline void gather(const double *x, const int *rows, int height, double *restrict dense) {
  for (int i = 0; i < height; i++) dense[i] = x[rows[i]];
  EACH(a) dense[height + a] = 0;
}

void solve(Cholesky *own, const double *right, double *solution) {
  const cholmod_factor *L = own->factor;
  const int *order = L->Perm;
  const float *tile = own->values;
  double *x = own->permuted, *dense = own->dense;
  Wide *parts = (Wide *)dense;
  for (size_t k = 0; k < L->n; k++) x[k] = right[order[k]];

  for (size_t s = 0; s < L->nsuper; s++) {
    SUPERNODE(L, s);
    gather(x, rows, height, dense);
    for (int j = 0; j < TILES(width); j++) {
      const Wide found = parts[j] = times(tile, parts[j]);
      tile += TILE;
      for (int i = j + 1; i < TILES(height); i++, tile += TILE)
        __builtin_prefetch(tile + AHEAD), parts[i] -= times(tile, found);
    }
    for (int i = 0; i < height; i++) x[rows[i]] = dense[i];
  }

  for (size_t s = L->nsuper; s--;) {
    SUPERNODE(L, s);
    gather(x, rows, height, dense);
    for (int j = TILES(width); j--;) {
      Wide terms[LANES] = {0};
      for (int i = TILES(height) - 1; i > j; i--) {
        tile -= TILE, __builtin_prefetch(tile - AHEAD);
        EACH(k) terms[k] += COLUMN(tile, k) * parts[i];
      }
      const Wide left = parts[j] - sums_of(terms);
      tile -= TILE;
      EACH(k) terms[k] = COLUMN(tile, k) * left;
      parts[j] = sums_of(terms);
    }
    for (int j = 0; j < width; j++) x[first + j] = dense[j];
  }
  for (size_t k = 0; k < L->n; k++) solution[order[k]] = x[k];
}
