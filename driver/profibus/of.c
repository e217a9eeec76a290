// SPDX-License-Identifier: GPL-2.0-only
/* A bus's parameters and slaves from the device tree. The schemas describe each property. */
#include <linux/ctype.h>
#include <linux/kmod.h>
#include <linux/of.h>

#include "properties.h"
#include "serdev.h"

#define refuse(extack, ...)	({ NL_SET_ERR_MSG_FMT(extack, __VA_ARGS__); -EINVAL; })

static int read_property(const struct device_node *node, const struct profibus_property *property,
			 void *object, struct netlink_ext_ack *extack)
{
	u32 value = property->flag;
	int len;

	if (!of_find_property(node, property->name, &len))
		return property->required ? refuse(extack, "%.31s is missing", property->name) : 0;
	if (property->flag && len)
		return refuse(extack, "%.31s takes no value", property->name);
	if (!property->flag &&
	    (len != sizeof(u32) || of_property_read_u32(node, property->name, &value)))
		return refuse(extack, "%.31s must be one cell", property->name);

	profibus_property_set(property, object, value);
	if (profibus_property_get(property, object) != value)
		return refuse(extack, "%.31s is %u, which is too large", property->name, value);
	return 0;
}

static int read_properties(const struct device_node *node, const struct profibus_property *table,
			   void *object, struct netlink_ext_ack *extack)
{
	int ret = 0;

	for (; table->name && !ret; table++)
		ret = read_property(node, table, object, extack);
	return ret;
}

/* A misspelt property of ours would leave its default in force without a word. */
static int check_known(const struct property *found, const struct profibus_property *table,
		       struct netlink_ext_ack *extack)
{
	if (!strstarts(found->name, PROFIBUS_OF_VENDOR))
		return 0;
	for (; table->name; table++)
		if (!strcmp(table->name, found->name))
			return 0;
	return refuse(extack, "unknown property %.48s", found->name);
}

/* Leaves @label as it is if the node has none. */
static int read_label(const struct device_node *node, char *label, struct netlink_ext_ack *extack)
{
	const char *text;
	int ret = of_property_read_string(node, "label", &text);

	if (ret == -EINVAL)
		return 0;
	if (ret || strscpy(label, text, PROFIBUS_LABEL_SIZE) <= 0)
		return refuse(extack, "label must be a string of 1 to %d bytes",
			      PROFIBUS_LABEL_SIZE - 1);
	for (; *text; text++)
		if (isascii(*text) && !isprint(*text))
			return refuse(extack, "label has a control character");
	return 0;
}

int profibus_of_configure(struct profibus_bus *bus, struct netlink_ext_ack *extack)
{
	const struct device_node *node = bus->dev.parent->of_node;
	struct profibus_params params = profibus_default_params;
	char label[PROFIBUS_LABEL_SIZE] = "";
	const struct property *found;
	int ret;

	for_each_property_of_node(node, found) {
		ret = check_known(found, profibus_bus_properties, extack);
		if (ret)
			return ret;
	}
	return read_properties(node, profibus_bus_properties, &params, extack) ?:
	       read_label(node, label, extack) ?:
	       profibus_bus_configure(bus, *label ? label : NULL, &params, extack);
}

/* A device's own compatible may come before ours. */
static int read_profile(const struct device_node *node, struct profibus_spec *spec,
			struct netlink_ext_ack *extack)
{
	const char *name;

	for (int i = 0; !of_property_read_string_index(node, "compatible", i, &name); i++) {
		if (!strcmp(name, PROFIBUS_OF_SLAVE))
			return 0;
		if (strstarts(name, PROFIBUS_OF_VENDOR) &&
		    strscpy(spec->profile, name + strlen(PROFIBUS_OF_VENDOR),
			    sizeof(spec->profile)) > 0)
			return 0;
	}
	return refuse(extack, "compatible must be %sPROFILE or %s", PROFIBUS_OF_VENDOR,
		      PROFIBUS_OF_SLAVE);
}

static int read_bytes(const struct property *found, u8 *bytes, u8 *len, int size,
		      struct netlink_ext_ack *extack)
{
	if (found->length > size)
		return refuse(extack, "%.31s has more than %d bytes", found->name, size);
	memcpy(bytes, found->value, found->length);
	*len = found->length;
	return 0;
}

static int read_option(const struct property *found, struct profibus_spec *spec,
		       struct netlink_ext_ack *extack)
{
	struct profibus_option *option = &spec->options[spec->options_len];

	if (spec->options_len == PROFIBUS_MAX_OPTIONS)
		return refuse(extack, "a slave has at most %d options", PROFIBUS_MAX_OPTIONS);
	if (strscpy(option->name, found->name + strlen(PROFIBUS_OF_OPTION),
		    sizeof(option->name)) <= 0)
		return refuse(extack, "unknown property %.48s", found->name);
	if (found->length != sizeof(u32))
		return refuse(extack, "%.48s must be one cell", found->name);

	option->value = be32_to_cpup(found->value);
	spec->options_len++;
	return 0;
}

static int read_spec(const struct device_node *node, struct profibus_spec *spec,
		     struct netlink_ext_ack *extack)
{
	const struct property *found;
	int ret;

	for_each_property_of_node(node, found) {
		if (!strcmp(found->name, PROFIBUS_OF_CFG))
			ret = read_bytes(found, spec->cfg, &spec->cfg_len, sizeof(spec->cfg),
					 extack);
		else if (!strcmp(found->name, PROFIBUS_OF_PRM))
			ret = read_bytes(found, spec->prm, &spec->prm_len, sizeof(spec->prm),
					 extack);
		else if (strstarts(found->name, PROFIBUS_OF_OPTION))
			ret = read_option(found, spec, extack);
		else
			ret = check_known(found, profibus_slave_properties, extack);
		if (ret)
			return ret;
	}
	if (!spec->cfg_len)
		return refuse(extack, "%s is missing", PROFIBUS_OF_CFG);

	return read_profile(node, spec, extack) ?:
	       read_properties(node, profibus_slave_properties, spec, extack) ?:
	       read_label(node, spec->label, extack);
}

static int add_slave(struct profibus_bus *bus, struct device_node *node,
		     struct netlink_ext_ack *extack)
{
	struct profibus_device *pdev = profibus_device_alloc(bus);
	struct profibus_spec *spec;
	int ret;

	if (!pdev)
		return profibus_refuse(extack, -ENOMEM, "out of memory");
	device_set_node(&pdev->dev, fwnode_handle_get(of_fwnode_handle(node)));

	spec = &pdev->slave.spec;
	ret = read_spec(node, spec, extack);
	if (ret)
		goto out;

	if (spec->profile[0])
		strscpy(pdev->problem, "the profile's driver is not loaded", sizeof(pdev->problem));
	ret = profibus_device_add(pdev, false, extack);

	/* There may be no udev. That module needs this one, which may still be starting. */
	if (!ret && spec->profile[0] && !READ_ONCE(pdev->driver))
		request_module_nowait("profibus:%s", spec->profile);
out:
	put_device(&pdev->dev);
	return ret;
}

/* serdev devices are probed in parallel, so the order of probing would vary from boot to boot. */
unsigned int profibus_of_number(const struct device_node *master)
{
	struct device_node *node;
	unsigned int number = 0;

	for_each_compatible_node(node, NULL, PROFIBUS_OF_MASTER) {
		if (node == master)
			break;
		number += of_device_is_available(node);
	}
	of_node_put(node);
	return number;
}

void profibus_of_add_slaves(struct profibus_bus *bus)
{
	struct device *parent = bus->dev.parent;
	struct netlink_ext_ack extack = {};
	struct device_node *node;

	for_each_available_child_of_node(parent->of_node, node)
		if (add_slave(bus, node, &extack))
			dev_err(parent, "%pOF is left out: %s\n", node, extack._msg);
}
