/* The layout's form and geometry. The keys, type letters and element orders are those of files that the
 * TouchOSC editor saved as lexml 3. */
#include "conf/path.h"
#include "conf/touchosc.h"
#include "dsp/random.h"
#include "tests/support/layout.h"

static struct element *layout_of(const struct rig *rig, size_t n_presets)
{
    struct touchosc_source source = {
        "rack", rig, DEFAULT_RATE_HZ, { calloc(n_presets + 1, NAME_SIZE), n_presets }
    };
    require(source.presets.names, "out of memory");
    for (size_t i = 0; i < n_presets; i++)
        snprintf(source.presets.names[i], NAME_SIZE, "p%zu", i);
    char *bytes;
    size_t size;
    struct error err;
    FILE *out = open_memstream(&bytes, &size);
    require(out && touchosc_write(out, &source, &err), "%s", err.text);
    fclose(out);
    struct element *layout = layout_parse(bytes, size);
    free(bytes);
    free(source.presets.names);
    return layout;
}

static struct rig rig_of(const char *text)
{
    struct config config;
    struct error err;
    require(config_parse(&config, "rig.conf", text, strlen(text), READ_CONFIG, DEFAULT_RATE_HZ, &err), "%s",
            err.text);
    return config.rig;
}

static bool is(const struct element *node, const char *type)
{
    return node && strcmp(node->type, type) == 0;
}

static const struct element *find(const struct element *layout, const char *address)
{
    const struct element *node = layout_next(layout);
    while (node && strcmp(layout_address(node), address) != 0)
        node = layout_next(node);
    require(node, "nothing has the address %s", address);
    return node;
}

/* The names of e's children, or for properties each key and its type letter. */
static void assert_children(const struct element *e, const char *expected)
{
    char names[1024] = "";
    require(e, "an element is missing, which should hold %s", expected);
    for (const struct element *c = e->first; c; c = c->next)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s%s%s", c == e->first ? "" : " ",
                 *c->type ? element_text(c, "key") : c->name, *c->type ? ":" : "", c->type);
    assert_string_equal(names, expected);
}

static const char *keys_of(const struct element *node)
{
#define START "color:c cornerRadius:f "
#define MIDDLE "interactive:b locked:b name:s orientation:i outline:b outlineStyle:i pointerPriority:i "
#define GROUP "background:b " START "frame:r grabFocus:b " MIDDLE "shape:i "
    if (is(node, "FADER"))
        return "background:b bar:b barDisplay:i " START "cursor:b cursorDisplay:i frame:r grabFocus:b grid:b "
               "gridSteps:i " MIDDLE "response:i responseFactor:i shape:i visible:b";
    if (is(node, "BUTTON"))
        return "background:b buttonType:i " START "frame:r grabFocus:b " MIDDLE
               "press:b release:b shape:i valuePosition:b visible:b";
    if (is(node, "LABEL"))
        return "background:b " START "font:i frame:r grabFocus:b " MIDDLE "shape:i textAlignH:i textAlignV:i "
               "textClip:b textColor:c textLength:i textSize:i visible:b";
    if (is(node, "PAGER"))
        return GROUP
            "tabLabels:b tabbar:b tabbarDoubleTap:b tabbarSize:i textSizeOff:i textSizeOn:i visible:b";
    assert_string_equal(node->type, "GROUP");
    return is(node->parent->parent, "PAGER") ? GROUP
               "tabColorOff:c tabColorOn:c tabLabel:s textColorOff:c textColorOn:c visible:b"
                                             : GROUP "visible:b";
}

static void check_message(const struct element *node)
{
    const struct element *osc = element_at(node, "messages/osc");
    const bool sends = !is(node, "LABEL");
    assert_children(osc, sends ? "enabled send receive feedback connections triggers path arguments"
                               : "enabled send receive feedback connections path arguments");
    assert_string_equal(element_text(osc, "send"), sends ? "1" : "0");
    assert_string_equal(element_text(osc, "feedback"), "0");
    assert_string_equal(element_text(osc, "connections"), "11111");
    assert_children(element_at(osc, "path"), "partial");
    assert_children(element_at(osc, "path/partial"), "type conversion value scaleMin scaleMax");
    assert_string_equal(element_text(osc, "path/partial/type"), "CONSTANT");
    assert_children(element_at(osc, "arguments"), "partial");
    assert_string_equal(element_text(osc, "arguments/partial/conversion"), sends ? "FLOAT" : "STRING");
    assert_string_equal(element_text(osc, "arguments/partial/value"), sends ? "x" : "text");
}

static void nodes_have_the_form_that_the_editor_saves(void **state)
{
    (void)state;
    struct rig rig = rig_of(channel_of_every_type("a"));
    struct element *layout = layout_of(&rig, 3);
    for (const struct element *node = layout_next(layout); node; node = layout_next(node)) {
        const bool holds = is(node, "GROUP") || is(node, "PAGER"), talks = *layout_address(node);
        assert_children(node, holds   ? "properties values children"
                              : talks ? "properties values messages"
                                      : "properties values");
        assert_children(element_at(node, "properties"), keys_of(node));
        assert_children(layout_property(node, "frame"), "x y w h");
        assert_children(layout_property(node, "color"), "r g b a");
        assert_children(element_at(node, "values/value"),
                        "key locked lockedDefaultCurrent default defaultPull");
        assert_string_equal(layout_default(node, "touch"), "false");
        assert_true(talks || holds || is(node, "LABEL"));
        if (talks)
            check_message(node);
        assert_int_equal(strspn(node->id, "0123456789abcdef-"), 36);
        for (const struct element *later = layout_next(node); later; later = layout_next(later))
            assert_string_not_equal(node->id, later->id);
    }
    layout_free(layout);
    rig_clear(&rig);
}

static void every_parameter_has_a_control_and_a_readout(void **state)
{
    (void)state;
    struct rig rig = rig_of(channel_of_every_type("a"));
    struct element *layout = layout_of(&rig, 0);
    for (struct path path = path_first(); path_exists(&rig, path); path_next(&rig, &path)) {
        const struct param *p = path_param(&rig, path);
        char name[PATH_TEXT_SIZE], address[2 * PATH_TEXT_SIZE];
        path_format(&rig, path, name);
        snprintf(address, sizeof address, "/label/%s", name);
        if (path.stage != NO_STAGE || param_is_numeric(p))
            assert_true(is(find(layout, address), "LABEL"));
        if (!param_is_numeric(p))
            continue;
        snprintf(address, sizeof address, "/fader/%s", name);
        const struct element *control = find(layout, address);
        assert_true(is(control, p->kind == PARAM_SWITCH ? "BUTTON" : "FADER"));
        assert_string_equal(element_text(control, "messages/osc/receive"), "1");
        if (p->kind == PARAM_SWITCH)
            assert_string_equal(layout_property(control, "buttonType")->text, "1");
    }
    assert_string_equal(element_text(find(layout, "/refresh"), "messages/osc/triggers/trigger/condition"),
                        "RISE");
    layout_free(layout);
    rig_clear(&rig);
}

static void controls_start_at_the_rigs_values_and_labels_stay_text(void **state)
{
    (void)state;
    struct rig rig = rig_of(
        "[channel a]\nlabel = <b>]]>]]]>&amp; 'é'\ngain = -27\nmute = yes\nstage eq = allpass2 freq=200\n");
    struct element *layout = layout_of(&rig, 0);
    assert_string_equal(layout_default(find(layout, "/label/a/label"), "text"), "<b>]]>]]]>&amp; 'é'");
    assert_string_equal(layout_default(find(layout, "/label/a/eq/freq"), "text"), "200 Hz");
    assert_string_equal(layout_default(find(layout, "/fader/a/mute"), "x"), "1");
    /* Halfway from -60 to +6 dB, and one of the three decades from 20 Hz. */
    assert_near(strtod(layout_default(find(layout, "/fader/a/gain"), "x"), NULL), 0.5, 1e-6);
    assert_near(strtod(layout_default(find(layout, "/fader/a/eq/freq"), "x"), NULL), 1 / 3.0, 1e-6);
    layout_free(layout);
    rig_clear(&rig);
}

struct box {
    double x, y, w, h;
};

static struct box box_of(const struct element *node)
{
    const struct element *f = layout_property(node, "frame");
    return (struct box){ strtod(element_text(f, "x"), NULL), strtod(element_text(f, "y"), NULL),
                         strtod(element_text(f, "w"), NULL), strtod(element_text(f, "h"), NULL) };
}

static void check_place(const struct element *node)
{
    const struct element *parent = node->parent->parent;
    const struct box a = box_of(node), room = parent ? box_of(parent) : (struct box){ 0, 0, 1024, 768 };
    const char *name = layout_property(node, "name")->text;
    require(a.x >= 0 && a.y >= 0 && a.x + a.w <= room.w && a.y + a.h <= room.h, "%s sticks out", name);
    require(a.h >= 40 && a.w >= (is(node, "FADER")   ? 200
                                 : is(node, "LABEL") ? 30
                                                     : 40),
            "%s is too small", name);
    size_t n_later = 0;
    for (const struct element *other = node->next; other; other = other->next, n_later++) {
        const struct box b = box_of(other);
        require(is(parent, "PAGER") || a.x + a.w <= b.x || b.x + b.w <= a.x || a.y + a.h <= b.y ||
                    b.y + b.h <= a.y,
                "%s overlaps %s", name, layout_property(other, "name")->text);
    }
    if (is(parent, "PAGER")) {
        assert_near(a.y, strtod(layout_property(parent, "tabbarSize")->text, NULL), 0);
        assert_at_least(room.w / (double)(n_later + 1), 60);
    }
}

/* Stages are drawn at random from `kinds`. */
static void check_size(const struct channel *kinds, size_t n_channels, size_t n_stages, size_t n_presets)
{
    struct rig rig = { 0 };
    uint64_t seed = n_channels;
    for (size_t i = 0; i < n_channels; i++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, "c%zu", i);
        struct channel *c = rig_add_channel(&rig, name, NULL);
        for (size_t k = 0; k < n_stages; k++) {
            snprintf(name, sizeof name, "s%zu", k);
            require(channel_add_stage(
                        c, name, kinds->stages[random_below(&seed, (uint32_t)kinds->n_stages)].type, NULL),
                    "no stage");
        }
    }
    struct element *layout = layout_of(&rig, n_presets);
    size_t controls = 0, buttons = 0;
    for (const struct element *node = layout_next(layout); node; node = layout_next(node)) {
        check_place(node);
        controls += strncmp(layout_address(node), "/fader/", 7) == 0;
        buttons += strncmp(layout_address(node), "/preset/load/", 13) == 0;
    }
    for (struct path path = path_first(); path_exists(&rig, path); path_next(&rig, &path))
        controls -= param_is_numeric(path_param(&rig, path));
    assert_int_equal(controls, 0);
    assert_int_equal(buttons, n_presets);
    layout_free(layout);
    rig_clear(&rig);
}

static void nothing_overlaps_or_shrinks_at_any_size(void **state)
{
    (void)state;
    struct rig all = rig_of(channel_of_every_type("a"));
    struct rig tallest = rig_of("[channel a]\nstage p = phaser\n");
    check_size(all.channels, 1, 0, 0);
    check_size(all.channels, 2, 3, 1);
    check_size(all.channels, 2, MAX_STAGES, 28);
    check_size(all.channels, 32, 8, 300);
    check_size(all.channels, MAX_CHANNELS, 0, 5);
    check_size(tallest.channels, 9, 18, 0); /* Four bars of tabs. */
    check_size(tallest.channels, 1, MAX_STAGES, 0);
    rig_clear(&all);
    rig_clear(&tallest);
}

static void a_full_disk_is_reported(void **state)
{
    (void)state;
    struct rig rig = rig_of(channel_of_every_type("a"));
    struct error err;
    FILE *out = fopen("/dev/full", "w");
    require(out, "no /dev/full");
    setbuf(out, NULL);
    assert_false(touchosc_write(out, &(struct touchosc_source){ "rack", &rig, DEFAULT_RATE_HZ }, &err));
    assert_contains(err.text, "No space left");
    fclose(out);
    rig_clear(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nodes_have_the_form_that_the_editor_saves),
        cmocka_unit_test(every_parameter_has_a_control_and_a_readout),
        cmocka_unit_test(controls_start_at_the_rigs_values_and_labels_stay_text),
        cmocka_unit_test(nothing_overlaps_or_shrinks_at_any_size),
        cmocka_unit_test(a_full_disk_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
