/* Threads for the ufuncs. They end with the call, so there is no pool for a fork to break. */
#ifndef BBCM_THREADS_H
#define BBCM_THREADS_H

/* The parts first, ..., end - 1 of a job. */
typedef struct {
    void (*run)(const void *job, int part);
    const void *job;
    int first, end;
} bbcm_parts;

static void bbcm_run_parts(bbcm_parts parts);

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <process.h>
#include <windows.h>

typedef HANDLE bbcm_thread;

static unsigned __stdcall bbcm_thread_main(void *parts)
{
    bbcm_run_parts(*(bbcm_parts *)parts);
    return 0;
}

static int bbcm_start(bbcm_thread *thread, bbcm_parts *parts)
{
    *thread = (HANDLE)_beginthreadex(NULL, 0, bbcm_thread_main, parts, 0, NULL);
    return *thread != NULL;
}

static void bbcm_join(bbcm_thread thread)
{
    WaitForSingleObject(thread, INFINITE);
    CloseHandle(thread);
}

#else
#include <pthread.h>

typedef pthread_t bbcm_thread;

static void *bbcm_thread_main(void *parts)
{
    bbcm_run_parts(*(bbcm_parts *)parts);
    return NULL;
}

static int bbcm_start(bbcm_thread *thread, bbcm_parts *parts)
{
    return pthread_create(thread, NULL, bbcm_thread_main, parts) == 0;
}

static void bbcm_join(bbcm_thread thread) { pthread_join(thread, NULL); }
#endif

/* Runs each part on a thread of its own, the first on this one. Where the system refuses a
   thread, its parts run here. */
static void bbcm_run_parts(bbcm_parts parts)
{
    if (parts.end - parts.first == 1) {
        parts.run(parts.job, parts.first);
        return;
    }
    bbcm_parts earlier = parts, later = parts;
    earlier.end = later.first = (parts.first + parts.end) / 2;
    bbcm_thread thread;
    int has_started = bbcm_start(&thread, &later);
    bbcm_run_parts(earlier);
    if (has_started)
        bbcm_join(thread);
    else
        bbcm_run_parts(later);
}

#endif
