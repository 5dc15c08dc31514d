#include "daemon/jack/ports.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void disconnect_dropped(struct ports *p, jack_port_t *own, bool is_input, const char *before,
                               const char *after)
{
    for (char other[PORT_NAME_SIZE]; own && names_next(&before, other, sizeof other);)
        if (!port_list_has(after, other))
            jack_disconnect(p->client, is_input ? other : jack_port_name(own),
                            is_input ? jack_port_name(own) : other);
}

static void retire(struct ports *p, jack_port_t **port)
{
    if (*port)
        p->retired[p->n_retired++] = *port;
    *port = NULL;
}

void ports_rewire(struct ports *p, size_t slot, struct wiring *w)
{
    struct port_slot *s = &p->slots[slot];
    const bool renamed = strcmp(s->wiring.name, w->name) != 0;
    if (renamed || !w->has_input)
        retire(p, &s->in);
    if (renamed)
        retire(p, &s->out);
    rt_set_ports(p->rt, slot, s->in, s->out);
    disconnect_dropped(p, s->in, true, s->wiring.inputs, w->inputs);
    disconnect_dropped(p, s->out, false, s->wiring.outputs, w->outputs);
    wiring_clear(&s->wiring);
    s->wiring = *w;
    *w = (struct wiring){ 0 };
}

void ports_unregister_retired(struct ports *p)
{
    while (p->n_retired)
        jack_port_unregister(p->client, p->retired[--p->n_retired]);
}

static jack_port_t *register_port(struct ports *p, const char *channel, bool is_input)
{
    char name[NAME_SIZE + 8];
    snprintf(name, sizeof name, "%s_%s", channel, is_input ? "in" : "out");
    return jack_port_register(p->client, name, JACK_DEFAULT_AUDIO_TYPE,
                              is_input ? JackPortIsInput : JackPortIsOutput, 0);
}

void ports_register(struct ports *p)
{
    for (size_t i = 0; i < ENGINE_SLOTS; i++) {
        struct port_slot *s = &p->slots[i];
        if (s->wiring.has_input && !s->in)
            s->in = register_port(p, s->wiring.name, true);
        if (s->wiring.name[0] && !s->out)
            s->out = register_port(p, s->wiring.name, false);
        rt_set_ports(p->rt, i, s->in, s->out);
    }
}

/* Connecting takes two passes, because JACK2 sleeps for a period when it is asked about a connection straight
 * after one was made. The first writes pairs of NUL-ended names, own port first, to `lacking`. */
struct survey {
    FILE *lacking[2]; /* For outputs, and for inputs. */
    FILE *missing;
};

static void survey_port(struct ports *p, struct survey *v, const struct port_slot *s, bool is_input)
{
    const jack_port_t *own = is_input ? s->in : s->out;
    if (!own) {
        fprintf(v->missing, "%s:%s_%s\n", jack_get_client_name(p->client), s->wiring.name,
                is_input ? "in" : "out");
        return;
    }
    const char *list = is_input ? s->wiring.inputs : s->wiring.outputs;
    for (char name[PORT_NAME_SIZE]; names_next(&list, name, sizeof name);) {
        const jack_port_t *other = jack_port_by_name(p->client, name);
        if (!other)
            fprintf(v->missing, "%s\n", name);
        else if (!jack_port_connected_to(own, jack_port_name(other)))
            fprintf(v->lacking[is_input], "%s%c%s%c", jack_port_name(own), 0, name, 0);
    }
}

static void connect_pairs(struct ports *p, const char *pairs, size_t size, bool is_input, FILE *missing)
{
    for (const char *own = pairs, *other; pairs && own < pairs + size; own = other + strlen(other) + 1) {
        other = own + strlen(own) + 1;
        const int result = jack_connect(p->client, is_input ? other : own, is_input ? own : other);
        if (result != 0 && result != EEXIST)
            fprintf(missing, "%s\n", other);
    }
}

char *ports_connect(struct ports *p)
{
    char *pairs[2] = { 0 }, *missing = NULL;
    size_t sizes[2] = { 0 }, missing_size = 0;
    struct survey v = { { open_memstream(&pairs[0], &sizes[0]), open_memstream(&pairs[1], &sizes[1]) },
                        open_memstream(&missing, &missing_size) };
    const bool ready = v.lacking[0] && v.lacking[1] && v.missing;
    for (const struct port_slot *s = p->slots; ready && s < p->slots + ENGINE_SLOTS; s++) {
        if (s->wiring.has_input)
            survey_port(p, &v, s, true);
        if (s->wiring.name[0])
            survey_port(p, &v, s, false);
    }
    for (size_t is_input = 0; is_input < 2; is_input++) {
        if (v.lacking[is_input] && !fclose(v.lacking[is_input]) && ready)
            connect_pairs(p, pairs[is_input], sizes[is_input], is_input, v.missing);
        free(pairs[is_input]);
    }
    if (v.missing)
        fclose(v.missing);
    if (missing_size)
        return missing;
    free(missing);
    return NULL;
}

void ports_forget_client(struct ports *p)
{
    p->client = NULL;
    p->n_retired = 0;
    for (size_t i = 0; i < ENGINE_SLOTS; i++) {
        p->slots[i].in = p->slots[i].out = NULL;
        rt_set_ports(p->rt, i, NULL, NULL);
    }
}

void ports_clear(struct ports *p)
{
    for (size_t i = 0; i < ENGINE_SLOTS; i++)
        wiring_clear(&p->slots[i].wiring);
}
