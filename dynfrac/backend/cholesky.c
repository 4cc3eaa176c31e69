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

#define LANES 8
/* How far the factor is fetched ahead. The processor does not follow it by itself. */
#define AHEAD 1024
typedef float Narrow __attribute__((vector_size(4 * LANES), aligned(4)));
typedef double Wide __attribute__((vector_size(8 * LANES), aligned(8)));
#define EACH(k, count) _Pragma("GCC unroll 8") for (int k = 0; k < count; k++)
#define WIDE(from) \
  ({ const Narrow read = *(const Narrow *)(from); Wide own; EACH(a, LANES) own[a] = read[a]; own; })
#define PADDED(count) (((count) + LANES - 1) / LANES * LANES)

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

/* The pattern must be that of the first call. It returns whether the matrix is definite. */
int64_t factorise(Cholesky *own, int64_t size, int32_t *starts, int32_t *columns, double *entries) {
  cholmod_sparse matrix = {
    .nrow = size, .ncol = size, .nzmax = starts[size], .p = starts, .i = columns, .x = entries,
    .stype = 1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE,
    .sorted = 1, .packed = 1};
  if (!own->factor) {
    if (!(own->factor = cholmod_analyze(&matrix, &own->common))) return 0;
    own->values = malloc((own->factor->xsize + LANES * size) * sizeof(float));
    own->permuted = malloc(size * sizeof(double));
    own->dense = calloc(size + LANES, sizeof(double));
  }
  const cholmod_factor *L = own->factor;
  cholmod_factorize(&matrix, own->factor, &own->common);
  if (own->common.status != CHOLMOD_OK || !own->values) return 0;

  /* A column keeps the whole vectors from that of its diagonal on, with the diagonal's inverse. */
  float *to = own->values;
  for (size_t s = 0; s < L->nsuper; s++) {
    SUPERNODE(L, s);
    for (int j = 0; j < width; j++) {
      const double *column = (double *)L->x + ((int *)L->px)[s] + (int64_t)j * height;
      for (int i = j / LANES * LANES; i < j; i++) *to++ = 0;
      *to++ = 1 / column[j];
      for (int i = j + 1; i < height; i++) *to++ = column[i];
      for (int i = height; i < PADDED(height); i++) *to++ = 0;
    }
  }
  return 1;
}

void solve(Cholesky *own, const double *right, double *solution) {
  const cholmod_factor *L = own->factor;
  const int *order = L->Perm;
  const float *column = own->values;
  double *restrict x = own->permuted, *restrict dense = own->dense;
  for (size_t k = 0; k < L->n; k++) x[k] = right[order[k]];

  for (size_t s = 0; s < L->nsuper; s++) {
    SUPERNODE(L, s);
    for (int i = 0; i < height; i++) dense[i] = x[rows[i]];
    for (int j = 0; j < width; j++) {
      const int top = j / LANES * LANES;
      const double found = x[first + j] = dense[j] * column[j - top];
      for (int i = top; i < height; i += LANES, column += LANES)
        __builtin_prefetch(column + AHEAD), *(Wide *)(dense + i) -= found * WIDE(column);
    }
    for (int i = width; i < height; i++) x[rows[i]] = dense[i];
  }

  for (size_t s = L->nsuper; s--;) {
    SUPERNODE(L, s);
    for (int i = 0; i < PADDED(height); i++) dense[i] = i < width || i >= height ? 0 : x[rows[i]];
    for (int j = width; j--;) {
      const int top = j / LANES * LANES;
      Wide sums = {0};
      for (int i = PADDED(height) - LANES; i >= top; i -= LANES) {
        column -= LANES, __builtin_prefetch(column - AHEAD);
        sums += *(Wide *)(dense + i) * WIDE(column);
      }
      const double known = (sums[0] + sums[4] + (sums[2] + sums[6])) + (sums[1] + sums[5] + (sums[3] + sums[7]));
      dense[j] = x[first + j] = (x[first + j] - known) * column[j - top];
    }
  }
  for (size_t k = 0; k < L->n; k++) solution[order[k]] = x[k];
}
