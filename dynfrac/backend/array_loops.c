/* The solvers' loops over plain arrays, where NumPy would take many passes or has no means at all.
   `Index` is PETSc's integer. Each argument is an int64_t or a pointer. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

void sweep(int64_t fields, const int64_t *ends, const double *restrict x,
           const double *restrict residual, const double *restrict diagonal,
           const double *restrict lower, const double *restrict upper,
           double *restrict move, char *restrict free, char *restrict moving, double *squares,
           double *peaks) {
  for (int64_t field = 0; field < fields; field++) {
    double errors = 0, values = 0, peak = 0;
    #pragma omp simd reduction(+ : errors, values) reduction(max : peak)
    for (int64_t k = ends[field]; k < ends[field + 1]; k++) {
      const double wish = -residual[k] / diagonal[k];
      const double below = lower[k] - x[k], above = upper[k] - x[k];
      const double raised = wish < below ? below : wish, taken = raised > above ? above : raised;
      /* One that rests on its bound with no force stays free: its neighbours may move it. */
      const char is_free = (taken == wish) & (below < above);
      move[k] = taken, free[k] = is_free, moving[k] = is_free | (taken != 0);
      /* A move within the last digit of x cannot be made, so it is no error. */
      const double possible = fabs(taken) <= DBL_EPSILON * fabs(x[k]) ? 0 : taken;
      const double error = diagonal[k] * possible * possible;
      errors += error, values += diagonal[k] * x[k] * x[k], peak = error > peak ? error : peak;
    }
    squares[field] = errors, squares[fields + field] = values, peaks[field] = peak;
  }
}

/* The largest squared error, the largest change, and the sum of all changes. */
void of_damage(int64_t size, const double *x, const double *rest, const double *move,
               const double *diagonal, const double *resistance, double *found) {
  double peak = 0, largest = 0, travel = 0;
  #pragma omp simd reduction(max : peak, largest) reduction(+ : travel)
  for (int64_t k = 0; k < size; k++) {
    const double weight = diagonal[k] / (resistance[k] > 0 ? resistance[k] : diagonal[k]);
    const double error = weight * move[k] * move[k], change = fabs(x[k] + move[k] - rest[k]);
    peak = error > peak ? error : peak, largest = change > largest ? change : largest;
    travel += change;
  }
  found[0] = peak, found[1] = largest, found[2] = travel;
}

void balance(int64_t size, const double *x, const double *rest,
             const double *residual, const double *force, const double *diagonal,
             const double *move, const char *free, const double *inertia, double *sums,
             double *restrict leftover) {
  double acting = 0, squares = 0, noise = 0;
  #pragma omp simd reduction(+ : acting, squares, noise)
  for (int64_t k = 0; k < size; k++) {
    /* A bound bears no force until it is reached. */
    const double left = free[k] | (fabs(move[k]) > 1e-12 * fabs(x[k])) ? residual[k] : 0;
    const double term = diagonal[k] * (fabs(x[k]) + fabs(rest[k]));
    acting += fabs(force[k]) + fabs(residual[k] - left) + inertia[k] * fabs(x[k] - rest[k]);
    squares += left * left, noise += term * term, leftover[k] = left;
  }
  sums[0] = acting, sums[1] = squares, sums[2] = noise;
}

/* `sums` bring the length, and take the work of the residual and of the loads along the way. */
void advance(int64_t size, const double *x, const double *step, const double *lower,
             const double *upper, const double *residual, const double *force,
             double *restrict to, double *sums) {
  double length = sums[0], slope = 0, work = 0;
  #pragma omp simd reduction(+ : slope, work)
  for (int64_t k = 0; k < size; k++) {
    const double wish = x[k] + length * step[k], raised = wish < lower[k] ? lower[k] : wish;
    const double taken = raised > upper[k] ? upper[k] : raised, way = taken - x[k];
    to[k] = taken, slope += residual[k] * way, work += force[k] * way;
  }
  sums[0] = slope, sums[1] = work;
}

/* Each node that moves changes the forces on its neighbours, which are then `due` in the next round.
   Those flags come in groups of 8, and `list` has room for all of them. */
int64_t relax(int64_t size, int64_t visits, const double *least, const Index *starts,
              const Index *columns, const double *matrix, const double *diagonal, const double *x,
              const double *lower, const double *upper, const double *first_move,
              double *restrict residual, double *restrict step, Index *restrict list,
              char *restrict due) {
  for (int64_t i = 0; i < size; i++) due[i] = diagonal[i] * first_move[i] * first_move[i] > *least;
  for (int64_t before = 0; visits != before;) {
    int64_t count = 0, group;
    for (int64_t first = 0; first < size; first += 8) {
      if (memcpy(&group, due + first, 8), !group) continue;
      for (int64_t i = first; i < first + 8; i++) list[count] = i, count += due[i];
      memset(due + first, 0, 8);
    }
    before = visits;
    for (int64_t n = 0; n < count; n++) {
      const int64_t i = list[n];
      const double below = lower[i] - x[i], above = upper[i] - x[i];
      const double wish = step[i] - residual[i] * (1.4 / diagonal[i]);
      const double raised = wish < below ? below : wish, to = raised > above ? above : raised;
      const double move = to - step[i];
      if (diagonal[i] * move * move <= *least) continue;
      int fails = --visits == 0;
      for (int64_t k = starts[i], stop = starts[i + 1]; k < stop; k++) {
        residual[columns[k]] += matrix[k] * move, due[columns[k]] = 1;
        fails |= (columns[k] == i) & (matrix[k] <= 0);
      }
      if (fails) return 0;
      step[i] = to;
    }
  }
  return visits;
}

/* Newton's divided differences, a row for each order, take in new `values` over these `spans` of
   time. `squares` get the sum of each row's squares. */
void divide(int64_t size, int64_t orders, const double *values, const double *spans,
            double *restrict rows, double *restrict squares) {
  enum { CHUNK = 512 };
  for (int64_t first = 0; first < size; first += CHUNK) {
    const int64_t count = size - first < CHUNK ? size - first : CHUNK;
    double next[CHUNK];
    memcpy(next, values + first, count * sizeof *next);
    for (int64_t order = 0; order < orders; order++) {
      double *row = rows + order * size + first, sum = 0, factor = 1 / spans[order];
      #pragma omp simd reduction(+ : sum)
      for (int64_t k = 0; k < count; k++) {
        const double own = next[k];
        next[k] = (own - row[k]) * factor, row[k] = own, sum += own * own;
      }
      squares[order] += sum;
    }
  }
}

void mark_cells(int64_t count, const int64_t *nodes, const Index *starts, const Index *cells, char *to) {
  for (int64_t k = 0; k < count; k++)
    for (Index i = starts[nodes[k]], stop = starts[nodes[k] + 1]; i < stop; i++) to[cells[i]] = 1;
}

void mark_dofs(int64_t count, const int64_t *cells, const Index *nodes, int64_t arity, int64_t width,
          int64_t owned, char *to) {
  for (int64_t k = 0; k < count; k++) for (int i = 0; i < arity; i++) {
    const int64_t node = nodes[arity * cells[k] + i];
    if (node < owned && !to[width * node]) for (int a = 0; a < width; a++) to[width * node + a] = 1;
  }
}
