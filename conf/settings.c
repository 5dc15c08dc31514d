#include "conf/settings.h"

#include "conf/number.h"
#include "conf/text.h"
#include "conf/value.h"
#include "dsp/suggest.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_FEEDBACK_PORT = 9000, MAPPED_BITS = 96 };

static const struct param keys[N_SETTINGS] = {
    [SETTING_NAME] = { .name = "name" },
    [SETTING_LISTEN] = { .name = "listen" },
    [SETTING_ALLOW] = { .name = "allow" },
    [SETTING_PRESETS] = { .name = "presets" },
    [SETTING_GLIDE] = { .name = "glide", .unit = UNIT_MS, .min = 1, .max = 10000, .initial = 50 },
    [SETTING_FEEDBACK] = { .name = "feedback" },
    [SETTING_WEB] = { .name = "web", .kind = PARAM_SWITCH, .initial = 1 },
    [SETTING_HOSTS] = { .name = "hosts" },
};

const char *settings_key_name(enum setting_key key)
{
    return keys[key].name;
}

int settings_key_find(const char *name, struct error *err)
{
    struct suggestion s = { .typed = name };
    for (int key = 0; key < N_SETTINGS; key++) {
        if (strcasecmp(keys[key].name, name) == 0)
            return key;
        suggest_offer(&s, keys[key].name);
    }
    suggest_write(&s, "[daemon] key", err);
    return -1;
}

static bool parse_number(const struct param *p, const char *text, double *x, struct error *err)
{
    struct value v;
    if (!value_parse(p, text, &v, err) || !param_check(p, &v, DEFAULT_RATE_HZ, err))
        return false;
    *x = value_number(&v, DEFAULT_RATE_HZ);
    return true;
}

static bool is_digits(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}

static bool parse_port(const char *text, uint16_t *port, struct error *err)
{
    unsigned long number = is_digits(text) ? strtoul(text, NULL, 10) : 0;
    *port = (uint16_t)number;
    return (number >= 1 && number <= UINT16_MAX) ||
           error_set(err, "the port is \"%.40s\"; use 1 to 65535", text);
}

static struct in6_addr map_ipv4(struct in_addr address)
{
    struct in6_addr mapped = { .s6_addr = { [10] = 0xff, [11] = 0xff } };
    memcpy(&mapped.s6_addr[12], &address, sizeof address);
    return mapped;
}

/* Names are not looked up: a show must start with no DNS. */
static bool parse_address(const char *text, struct in6_addr *address, struct error *err)
{
    struct in_addr v4;
    if (inet_pton(AF_INET, strcasecmp(text, "localhost") == 0 ? "127.0.0.1" : text, &v4) == 1)
        *address = map_ipv4(v4);
    else if (inet_pton(AF_INET6, text, address) != 1)
        return error_set(err, "\"%.60s\" is not an IP address", text);
    return true;
}

static void format_address(const struct in6_addr *address, char text[INET6_ADDRSTRLEN])
{
    bool v4 = IN6_IS_ADDR_V4MAPPED(address);
    inet_ntop(v4 ? AF_INET : AF_INET6, &address->s6_addr[v4 ? 12 : 0], text, INET6_ADDRSTRLEN);
}

static void listen_at(struct settings *s, const struct in6_addr *address, uint16_t port)
{
    struct sockaddr_in v4 = { .sin_family = AF_INET, .sin_port = htons(port) };
    struct sockaddr_in6 v6 = { .sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_addr = *address };
    memcpy(&v4.sin_addr, &address->s6_addr[12], sizeof v4.sin_addr);
    bool is_v4 = IN6_IS_ADDR_V4MAPPED(address);
    s->listen_size = is_v4 ? sizeof v4 : sizeof v6;
    memset(&s->listen, 0, sizeof s->listen);
    memcpy(&s->listen, is_v4 ? (void *)&v4 : (void *)&v6, s->listen_size);
    format_address(address, s->listen_host);
    s->listen_port = port;
}

/* HOST:PORT, [IPV6]:PORT, or either part alone. */
static bool set_listen(struct settings *s, char *text, struct error *err)
{
    const char *host = text, *port = NULL;
    char *colon = strrchr(text, ':'), *bracket = *text == '[' ? strchr(text, ']') : NULL;
    if (is_digits(text)) {
        host = "";
        port = text;
    } else if (bracket && (!bracket[1] || bracket[1] == ':')) {
        port = bracket[1] ? bracket + 2 : NULL;
        *bracket = '\0';
        host = text + 1;
    } else if (colon && colon == strchr(text, ':')) {
        *colon = '\0';
        port = text_trim(colon + 1);
        host = text_trim(text);
    }
    struct in6_addr address;
    uint16_t number = DEFAULT_PORT;
    host = !*host ? "localhost" : strcmp(host, "*") == 0 ? "0.0.0.0" : host;
    if (!parse_address(host, &address, err) || (port && !parse_port(port, &number, err)))
        return false;
    listen_at(s, &address, number);
    return true;
}

static bool add_network(struct settings *s, char *text, struct error *err)
{
    if (s->n_allow == MAX_NETWORKS)
        return error_set(err, "too many networks: the limit is %d", MAX_NETWORKS);
    struct network *network = &s->allow[s->n_allow];
    const char *address = strsep(&text, "/");
    if (!parse_address(address, &network->address, err))
        return false;
    unsigned most = strchr(address, ':') ? 128 : 128 - MAPPED_BITS;
    unsigned long bits = !text ? most : is_digits(text) ? strtoul(text, NULL, 10) : ULONG_MAX;
    if (bits > most)
        return error_set(err, "the prefix length is \"%.40s\"; use 0 to %u", text, most);
    network->bits = (unsigned)bits + 128 - most;
    s->n_allow++;
    return true;
}

static bool add_host(struct settings *s, char *text, struct error *err)
{
    if (s->n_hosts == MAX_HOSTS)
        return error_set(err, "too many names: the limit is %d", MAX_HOSTS);
    for (char *c = text; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    if (text[strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789.-_")] || strlen(text) >= HOST_SIZE)
        return error_set(err, "\"%.60s\" is not a host name; give the name alone, with no port", text);
    snprintf(s->hosts[s->n_hosts++], HOST_SIZE, "%s", text);
    return true;
}

static bool add_each(struct settings *s, char *text, bool (*add)(struct settings *, char *, struct error *),
                     struct error *err)
{
    for (char *item = strsep(&text, ", \t"); item; item = strsep(&text, ", \t"))
        if (*item && !add(s, item, err))
            return false;
    return true;
}

static bool set_feedback(struct settings *s, const char *text, struct error *err)
{
    double on;
    if (strcasecmp(text, "source") == 0)
        s->feedback = FEEDBACK_SOURCE;
    else if (parse_number(&keys[SETTING_WEB], text, &on, NULL) && on == 0)
        s->feedback = FEEDBACK_NO;
    else if (parse_port(text, &s->feedback_port, NULL))
        s->feedback = FEEDBACK_PORT;
    else
        return error_set(err, "\"%.40s\" is not a port from 1 to 65535, source or no", text);
    return true;
}

static bool set_presets(struct settings *s, const char *text, struct error *err)
{
    size_t length = strlen(text);
    if (length == 0 || length >= sizeof s->presets)
        return error_set(err, "give a folder, in fewer than %d bytes", PATH_MAX);
    for (size_t i = 0; i < length; i++)
        if (iscntrl((unsigned char)text[i]))
            return error_set(err, "the folder's name holds a control character");
    memcpy(s->presets, text, length + 1);
    memcpy(s->presets_folder, text, length + 1);
    return true;
}

static bool set_from_text(struct settings *s, enum setting_key key, char *text, struct error *err)
{
    switch (key) {
    case SETTING_NAME:
        return name_check(text, err) && snprintf(s->name, sizeof s->name, "%s", text) > 0;
    case SETTING_LISTEN:
        return set_listen(s, text, err);
    case SETTING_ALLOW:
        s->n_allow = 0;
        return add_each(s, text, add_network, err);
    case SETTING_PRESETS:
        return set_presets(s, text, err);
    case SETTING_FEEDBACK:
        return set_feedback(s, text, err);
    default:
        s->n_hosts = 0;
        return add_each(s, text, add_host, err);
    }
}

bool settings_set(struct settings *s, enum setting_key key, const char *text, struct error *err)
{
    if (key == SETTING_GLIDE)
        return parse_number(&keys[key], text, &s->glide_ms, err);
    if (key == SETTING_WEB) {
        double on = s->web;
        bool ok = parse_number(&keys[key], text, &on, err);
        s->web = on != 0;
        return ok;
    }
    char *copy = strdup(text);
    bool ok = copy ? set_from_text(s, key, copy, err) : error_no_memory(err);
    free(copy);
    return ok || error_at(err, "%s", keys[key].name);
}

void settings_init(struct settings *s)
{
    *s = (struct settings){ .name = "allpassd",
                            .presets = "presets",
                            .presets_folder = "presets",
                            .glide_ms = keys[SETTING_GLIDE].initial,
                            .feedback_port = DEFAULT_FEEDBACK_PORT,
                            .web = true };
    struct in6_addr loopback = map_ipv4((struct in_addr){ htonl(INADDR_LOOPBACK) });
    listen_at(s, &loopback, DEFAULT_PORT);
}

static void write_network(FILE *out, const struct network *network)
{
    char text[INET6_ADDRSTRLEN];
    bool v4 = IN6_IS_ADDR_V4MAPPED(&network->address) && network->bits >= MAPPED_BITS;
    inet_ntop(v4 ? AF_INET : AF_INET6, &network->address.s6_addr[v4 ? 12 : 0], text, sizeof text);
    fputs(text, out);
    if (network->bits < 128)
        fprintf(out, "/%u", network->bits - (v4 ? MAPPED_BITS : 0));
}

static void write_value(FILE *out, const struct settings *s, enum setting_key key)
{
    if (key == SETTING_NAME || key == SETTING_PRESETS)
        fputs(key == SETTING_NAME ? s->name : s->presets, out);
    else if (key == SETTING_LISTEN)
        fprintf(out, s->listen.ss_family == AF_INET ? "%s:%u" : "[%s]:%u", s->listen_host, s->listen_port);
    else if (key == SETTING_GLIDE)
        fprintf(out, "%s ms", number_exact(s->glide_ms).text);
    else if (key == SETTING_FEEDBACK && s->feedback == FEEDBACK_PORT)
        fprintf(out, "%u", s->feedback_port);
    else if (key == SETTING_FEEDBACK)
        fputs(s->feedback == FEEDBACK_SOURCE ? "source" : "no", out);
    else if (key == SETTING_WEB)
        fputs(s->web ? "yes" : "no", out);
    for (size_t i = 0; key == SETTING_ALLOW && i < s->n_allow; i++) {
        fputs(i ? ", " : "", out);
        write_network(out, &s->allow[i]);
    }
    for (size_t i = 0; key == SETTING_HOSTS && i < s->n_hosts; i++)
        fprintf(out, "%s%s", i ? ", " : "", s->hosts[i]);
}

char *settings_format(const struct settings *s, enum setting_key key)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    write_value(out, s, key);
    return text_close_stream(out, &text);
}

static struct in6_addr address_of(const struct sockaddr *socket_address)
{
    if (socket_address->sa_family == AF_INET)
        return map_ipv4(((const struct sockaddr_in *)socket_address)->sin_addr);
    return ((const struct sockaddr_in6 *)socket_address)->sin6_addr;
}

static bool is_loopback(struct in6_addr address)
{
    return IN6_IS_ADDR_LOOPBACK(&address) || (IN6_IS_ADDR_V4MAPPED(&address) && address.s6_addr[12] == 127);
}

static bool network_holds(const struct network *network, struct in6_addr address)
{
    unsigned bytes = network->bits / 8, rest = network->bits % 8;
    return memcmp(&network->address, &address, bytes) == 0 &&
           (rest == 0 || (network->address.s6_addr[bytes] ^ address.s6_addr[bytes]) >> (8 - rest) == 0);
}

bool settings_listens_on_loopback(const struct settings *s)
{
    return is_loopback(address_of((const struct sockaddr *)&s->listen));
}

bool settings_allows(const struct settings *s, const struct sockaddr *sender)
{
    if (sender->sa_family != AF_INET && sender->sa_family != AF_INET6)
        return false;
    struct in6_addr address = address_of(sender);
    for (size_t i = 0; i < s->n_allow; i++)
        if (network_holds(&s->allow[i], address))
            return true;
    return is_loopback(address);
}
