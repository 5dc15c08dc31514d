/* daemon/log.h: lines on stderr, from any thread but the audio thread.
 *
 * Each call site, known by its format, may write LOG_BURST lines at once and then one every LOG_INTERVAL_S
 * seconds; the next line says how many were left out. Control characters become '?', so a sender's text
 * cannot forge a line. A stderr that nobody reads loses lines, and holds up nothing. */
#pragma once

enum { LOG_BURST = 10, LOG_INTERVAL_S = 5 };

enum log_level { LOG_LEVEL_ERROR, LOG_LEVEL_WARNING, LOG_LEVEL_INFO };

__attribute__((format(printf, 2, 3))) void log_write(enum log_level level, const char *format, ...);

#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
