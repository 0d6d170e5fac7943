/* What the solver needs from the operating system: a clock, memory and threads. */
#ifndef YWLCG_PLATFORM_H
#define YWLCG_PLATFORM_H

enum { YWLCG_MAX_THREADS = 64 };

/* Seconds on a clock that never goes back. */
double ywlcg_now(void);

/* Whether this many bytes can be allocated in one piece. Checking each vector would not do: a
 * system that overcommits grants them one by one, and kills the process when it fills them. */
int ywlcg_can_allocate(double bytes);

/* Calls work(context, 0), ..., work(context, count - 1) at once, and waits for them all.
 * Threads last for one call, so none spins while the objective runs, or is lost in a fork.
 * The caller does the share of any thread that cannot start. */
void ywlcg_run_together(void (*work)(void *, int), void *context, int count);

#endif
