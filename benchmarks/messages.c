/* Counts the calls of MPI that PETSc, Firedrake and dynfrac make, by MPI's profiling interface. */
#include <mpi.h>
#include <stdint.h>

/* Collective operations, and the sends and receives between two ranks. */
static int64_t counts[2];

int64_t count(int64_t kind) { return counts[kind]; }

#define COUNTED(kind, times, name, parameters, arguments) \
  int MPI_##name parameters { counts[kind] += times; return PMPI_##name arguments; }

typedef MPI_Datatype Type;
#define REDUCTION const void *x, void *y, int n, Type t, MPI_Op o
#define EXCHANGE const void *x, int n, Type t, void *y, int m, Type s, MPI_Comm c
#define MESSAGE int n, Type t, int rank, int tag, MPI_Comm c

COUNTED(0, 1, Allreduce, (REDUCTION, MPI_Comm c), (x, y, n, t, o, c))
COUNTED(0, 1, Iallreduce, (REDUCTION, MPI_Comm c, MPI_Request *r), (x, y, n, t, o, c, r))
COUNTED(0, 1, Reduce, (REDUCTION, int root, MPI_Comm c), (x, y, n, t, o, root, c))
COUNTED(0, 1, Scan, (REDUCTION, MPI_Comm c), (x, y, n, t, o, c))
COUNTED(0, 1, Exscan, (REDUCTION, MPI_Comm c), (x, y, n, t, o, c))
COUNTED(0, 1, Allgather, (EXCHANGE), (x, n, t, y, m, s, c))
COUNTED(0, 1, Alltoall, (EXCHANGE), (x, n, t, y, m, s, c))
COUNTED(0, 1, Allgatherv,
        (const void *x, int n, Type t, void *y, const int *m, const int *at, Type s, MPI_Comm c),
        (x, n, t, y, m, at, s, c))
COUNTED(0, 1, Bcast, (void *x, int n, Type t, int root, MPI_Comm c), (x, n, t, root, c))
COUNTED(0, 1, Barrier, (MPI_Comm c), (c))
COUNTED(0, 1, Ibarrier, (MPI_Comm c, MPI_Request *r), (c, r))

COUNTED(1, 1, Send, (const void *x, MESSAGE), (x, n, t, rank, tag, c))
COUNTED(1, 1, Isend, (const void *x, MESSAGE, MPI_Request *r), (x, n, t, rank, tag, c, r))
COUNTED(1, 1, Issend, (const void *x, MESSAGE, MPI_Request *r), (x, n, t, rank, tag, c, r))
COUNTED(1, 1, Recv, (void *x, MESSAGE, MPI_Status *s), (x, n, t, rank, tag, c, s))
COUNTED(1, 1, Irecv, (void *x, MESSAGE, MPI_Request *r), (x, n, t, rank, tag, c, r))
COUNTED(1, 1, Start, (MPI_Request *r), (r))
COUNTED(1, n, Startall, (int n, MPI_Request *r), (n, r))
