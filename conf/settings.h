/* conf/settings.h: the [daemon] section. Plain data with no pointers: copy it by assignment. */
#pragma once

#include "dsp/base.h"
#include "dsp/error.h"

#include <limits.h>
#include <netinet/in.h>
#include <stdio.h>
#include <sys/socket.h>

enum { DEFAULT_PORT = 7770, MAX_NETWORKS = 64, MAX_HOSTS = 16, HOST_SIZE = 254 };

/* IPv4 is held in its IPv6-mapped form, so 10.0.0.0/8 has 104 bits. */
struct network {
    struct in6_addr address;
    unsigned bits;
};

enum feedback_mode { FEEDBACK_PORT, FEEDBACK_SOURCE, FEEDBACK_NO };

struct settings {
    char name[NAME_SIZE];
    struct sockaddr_storage listen; /* AF_INET or AF_INET6, with the port. */
    socklen_t listen_size;
    char listen_host[INET6_ADDRSTRLEN]; /* The same as text, without brackets. */
    uint16_t listen_port;
    struct network allow[MAX_NETWORKS];
    size_t n_allow;
    char presets[PATH_MAX];        /* As typed. */
    char presets_folder[PATH_MAX]; /* Where that leads from the config file. */
    double glide_ms;
    enum feedback_mode feedback;
    uint16_t feedback_port;
    bool web;
    char hosts[MAX_HOSTS][HOST_SIZE]; /* In lower case. */
    size_t n_hosts;
};

enum setting_key {
    SETTING_NAME,
    SETTING_LISTEN,
    SETTING_ALLOW,
    SETTING_PRESETS,
    SETTING_GLIDE,
    SETTING_FEEDBACK,
    SETTING_WEB,
    SETTING_HOSTS,
    N_SETTINGS
};

void settings_init(struct settings *s);                     /* The defaults. */
int settings_key_find(const char *name, struct error *err); /* In any letter case; or -1. */
bool settings_set(struct settings *s, enum setting_key key, const char *text, struct error *err);
/* The value as settings_set() reads it. The caller frees it. NULL if out of memory. */
char *settings_format(const struct settings *s, enum setting_key key);
const char *settings_key_name(enum setting_key key);

bool settings_listens_on_loopback(const struct settings *s);
/* Whether a sender is on loopback or within `allow`. Takes IPv4, IPv6 and IPv4-mapped addresses. */
bool settings_allows(const struct settings *s, const struct sockaddr *sender);
