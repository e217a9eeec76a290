// SPDX-License-Identifier: GPL-2.0-only
/* From a file's statements to a whole: a reference may stand before what it refers to. */
#include "gsd/parser.h"
#include "util/alloc.h"

/* By reference number, so that the time stays linear in the size of the file */
struct tables {
	const struct gsd_text_list *text_lists[U16_MAX + 1];
	const struct gsd_parameter *parameters[U16_MAX + 1];
	/* Another definition of the same number, which would give other bytes */
	const struct gsd_parameter *rivals[U16_MAX + 1];
};

static bool same_bytes(const struct gsd_parameter *a, const struct gsd_parameter *b)
{
	return a->size == b->size && a->first_bit == b->first_bit && a->bits == b->bits &&
	       a->initial == b->initial;
}

static void fill_tables(struct gsd *gsd, struct tables *tables)
{
	gsd_for_each(list, &gsd->text_lists)
		if (!tables->text_lists[list->number])
			tables->text_lists[list->number] = list;

	gsd_for_each(parameter, &gsd->parameters) {
		const struct gsd_parameter **first = &tables->parameters[parameter->number];

		/* Without its texts a parameter can still be set by number. */
		if (parameter->text_ref != GSD_ABSENT)
			parameter->text_list = tables->text_lists[parameter->text_ref];
		if (!*first)
			*first = parameter;
		else if (!same_bytes(*first, parameter))
			tables->rivals[parameter->number] = parameter;
	}
}

static int link_ref(struct gsd_parser *p, const struct tables *tables, struct gsd_ref *ref)
{
	const struct gsd_parameter *parameter = tables->parameters[ref->number];
	const struct gsd_parameter *rival = tables->rivals[ref->number];

	if (!parameter)
		return gsd_fail_at(p, ref->line,
				   "this refers to ExtUserPrmData %u, which the file does not define",
				   ref->number);
	if (rival)
		return gsd_fail_at(p, rival->line, "ExtUserPrmData %u contradicts line %u",
				   ref->number, parameter->line);
	if (!parameter->size)
		return gsd_fail_at(p, parameter->line, "the parameter \"%s\" needs a type: %s",
				   parameter->name,
				   "Bit, BitArea, Unsigned8, 16 or 32, or Signed8, 16 or 32");
	ref->parameter = parameter;
	return 0;
}

static int beyond_block(struct gsd_parser *p, u32 line, u32 end, u32 room)
{
	return gsd_fail_at(p, line, "this needs %u parameter bytes, but there are only %u", end,
			   room);
}

/* A block of no stated length is as long as what it holds, and at least @least. */
static int link_block(struct gsd_parser *p, const struct tables *tables, struct gsd_block *block,
		      u32 least)
{
	u32 room = block->len == GSD_ABSENT ? PROFIBUS_MAX_PRM : block->len;
	u32 len = block->len == GSD_ABSENT ? least : block->len;

	gsd_for_each(data, &block->consts) {
		len = max(len, data->offset + data->len);
		if (len > room)
			return beyond_block(p, data->line, len, room);
	}
	gsd_for_each(ref, &block->refs) {
		int err = link_ref(p, tables, ref);

		if (err)
			return err;
		len = max(len, ref->offset + ref->parameter->size);
		if (len > room)
			return beyond_block(p, ref->line, len, room);
	}
	block->len = len;
	return 0;
}

/* User_Prm_Data is the older style. A file that has constants too keeps it for old tools. */
static int link_station_block(struct gsd_parser *p, const struct tables *tables)
{
	struct gsd_block *block = &p->gsd->block;
	u32 len = p->gsd->keys.user_prm_data_len;

	block->len = GSD_ABSENT;
	if (block->consts.count)
		return link_block(p, tables, block, 0);

	if (len == GSD_ABSENT)
		len = p->user_prm_data.len;
	if (len > PROFIBUS_MAX_PRM)
		return beyond_block(p, p->user_prm_data_len_line, len, PROFIBUS_MAX_PRM);
	if (p->user_prm_data.line) {
		p->user_prm_data.len = min(len, p->user_prm_data.len);
		*gsd_append(&block->consts) = p->user_prm_data;
	}
	return link_block(p, tables, block, len);
}

static int compare_slots(const void *a, const void *b)
{
	const struct gsd_slot *first = a, *second = b;

	return (int)first->number - (int)second->number ?: (int)first->line - (int)second->line;
}

static int link_slots(struct gsd_parser *p)
{
	struct gsd_slot *slots = p->gsd->slots.at;

	if (!slots)
		return 0;

	qsort(slots, p->gsd->slots.count, sizeof(*slots), compare_slots);
	for (u32 i = 1; i < p->gsd->slots.count; i++)
		if (slots[i].number == slots[i - 1].number)
			return gsd_fail_at(p, slots[i].line, "Slot(%u) is defined in line %u too",
					   slots[i].number, slots[i - 1].line);
	return 0;
}

int gsd_link(struct gsd_parser *p)
{
	struct gsd *gsd = p->gsd;
	struct tables *tables;
	int err;

	if (gsd->keys.ident_number == GSD_ABSENT)
		return gsd_fail_at(p, p->lexer.line, "the file ends with no Ident_Number");

	tables = xzalloc(sizeof(*tables));
	fill_tables(gsd, tables);

	err = link_station_block(p, tables);
	for (u32 i = 0; !err && i < gsd->modules.count; i++)
		err = link_block(p, tables, &gsd->modules.at[i].block, 0);
	free(tables);
	return err ?: link_slots(p);
}
