#include "runtime/stop.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "runtime/log.h"

enum { SECONDS_OF_GRACE = 10 };

static atomic_int caught_signal;
static atomic_bool made_progress, is_leaving, is_interrupted, has_advised;
static double started, time_limit = NAN;

/* Made beforehand, for a handler may not format text. */
static phl_log_line on_interrupt, on_termination;
static atomic_bool is_listening, has_advice;
static const char *advice = PHL_RESUME_ADVICE;

void phl_stop_end_if_interrupted(void) {
    if (is_interrupted) {
        signal(SIGINT, SIG_DFL);
        kill(getpid(), SIGINT);
    }
}

/* Finished work is on disk already, so leaving at any moment is safe. */
static void leave_now(int number) {
    (void)number;
    phl_stop_end_if_interrupted();
    _exit(PHL_EXIT_RESUMABLE);
}

static void catch_signal(int number) {
    int saved_errno = errno;
    caught_signal = number;
    if (number == SIGINT) {
        is_interrupted = true;
    }
    /* SIGKILL soon follows SIGTERM, and one large sample can take longer than that. Open MPI's
     * mpirun turns Ctrl-C into SIGTERM and waits only a second, so the advice cannot wait. */
    if (number != SIGUSR1 && !atomic_exchange(&is_leaving, true)) {
        alarm(SECONDS_OF_GRACE);
        const char *line = number == SIGINT ? on_interrupt.text : on_termination.text;
        has_advised = has_advice && write(STDERR_FILENO, line, strlen(line)) > 0;
    }
    errno = saved_errno;
}

void phl_stop_listen(void) {
    started = phl_seconds();
    is_listening = true;
    struct sigaction action = {.sa_handler = catch_signal, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    action.sa_handler = leave_now;
    sigaction(SIGALRM, &action, NULL);
}

void phl_stop_set_advice(const char *how_to_resume) {
    if (!is_listening) {
        return; /* the signals belong to a host, such as Python */
    }
    advice = how_to_resume;
    on_interrupt =
        phl_warning_line("stopping on Ctrl-C; %s. A second Ctrl-C ends it at once", advice);
    on_termination = phl_warning_line("stopped by SIGTERM; %s", advice);
    has_advice = true;
    /* A shell starts background jobs with SIGINT ignored. */
    struct sigaction action;
    if (sigaction(SIGINT, NULL, &action) == 0 && action.sa_handler != SIG_IGN) {
        action = (struct sigaction){.sa_handler = catch_signal,
                                    .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
        sigaction(SIGINT, &action, NULL);
    }
}

void phl_stop_report(const char *cause) {
    if (!has_advised) {
        phl_warn("%s; %s", cause, advice);
    }
}

void phl_stop_restore_signals(void) {
    if (!is_listening) {
        return;
    }
    signal(SIGUSR1, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    if (caught_signal != 0) {
        raise(caught_signal);
    }
}

void phl_stop_set_time_limit(double seconds) {
    time_limit = seconds;
}

void phl_stop_note_progress(void) {
    made_progress = true;
}

bool phl_may_continue(double step_seconds, phl_error *error) {
    int number = caught_signal;
    if (number != 0) {
        return PHL_FAIL(error, PHL_STOPPED, "stopped by %s",
                        number == SIGINT    ? "Ctrl-C"
                        : number == SIGTERM ? "SIGTERM"
                                            : "SIGUSR1");
    }
    /* Steps vary, and winding down takes a moment too. */
    double margin = 1.5 * step_seconds + fmin(0.1 * time_limit, 30);
    if (made_progress && phl_seconds() - started + margin > time_limit) {
        return PHL_FAIL(error, PHL_STOPPED, "stopped before the time limit");
    }
    return true;
}
