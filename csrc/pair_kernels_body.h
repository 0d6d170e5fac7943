/* The kernels over the step pairs, written once for either type of entry in their rows.
 *
 * kernels_body.h defines ROW, load_row, store_row and NAMED before each inclusion.
 */

TARGET static inline vec NAMED(add_rows)(vec sum, const ROW *matrix, const ywlcg_pairs *pairs,
                                         const double *weights, int count)
{
    for (ptrdiff_t k = 0; k < pairs->count; k++)
        sum = mul_add(splat(weights[k]), load_row(matrix + k * pairs->stride, count), sum);
    return sum;
}

TARGET static void NAMED(record_pair)(ptrdiff_t n, ywlcg_box box, ywlcg_pairs pairs, double taken,
                                      void *d, const void *g, const void *g_old,
                                      const void *b, void *x, double *totals)
{
    ROW *steps = pairs.steps, *s = steps + pairs.newest * pairs.stride;
    ROW *changes = pairs.changes, *y = changes + pairs.newest * pairs.stride;
    const vec per_s = splat(1 / pairs.step_scale), per_y = splat(1 / pairs.change_scale);
    vec yhy = splat(0.0), sbs = yhy, sg[YWLCG_MOST_PAIRS], sy[YWLCG_MOST_PAIRS];
    for (ptrdiff_t k = 0; k < pairs.count; k++) sg[k] = sy[k] = splat(0.0);
    FOR_EACH_VECTOR_IN(box,
        vec d_i = load(d, i, count);
        vec b_i = load(b, i, count);
        vec g_i = load(g, i, count);
        vec s_i = mul(splat(taken), d_i);
        vec y_i = sub(g_i, load(g_old, i, count));
        vec x_new = moved(taken, d_i, load(x, i, count));
        if (boxed) {
            limits in = limits_at(box, i, count);
            mask active = is_active(in, x_new, g_i);
            if (moves_on_limit(in, x_new, d_i)) {
                advance a = advance_by(in, load(x, i, count), taken, d_i);
                x_new = a.x;
                s_i = a.s;
                active = is_active(in, a.x, g_i);
            }
            g_i = unless(active, g_i);
            y_i = unless(active, y_i);
            store(d, i, g_i, count);
        }
        store(x, i, x_new, count);
        store_row(s + i, mul(per_s, s_i), count);
        store_row(y + i, mul(per_y, y_i), count);
        yhy = mul_add(y_i, divide(y_i, divisor(b_i)), yhy);
        sbs = mul_add(s_i, mul(b_i, s_i), sbs);
        for (ptrdiff_t k = 0; k < pairs.count; k++) {
            vec s_k = load_row(steps + k * pairs.stride + i, count);
            sg[k] = mul_add(g_i, s_k, sg[k]);
            if (boxed) sy[k] = mul_add(y_i, s_k, sy[k]);
        }
    );
    totals[0] += sum_of_lanes(yhy);
    totals[1] += sum_of_lanes(sbs);
    for (ptrdiff_t k = 0; k < pairs.count; k++) totals[2 + k] += sum_of_lanes(sg[k]);
    if (!box.lower) return;
    for (ptrdiff_t k = 0; k < pairs.count; k++) totals[2 + pairs.count + k] += sum_of_lanes(sy[k]);
}

TARGET static void NAMED(apply_diagonal)(ptrdiff_t n, ywlcg_pairs pairs, ywlcg_update update,
                                         const double *weights, const void *g, void *b,
                                         void *r, double *totals)
{
    const ROW *steps = pairs.steps, *s = steps + pairs.newest * pairs.stride;
    const ROW *changes = pairs.changes, *y = changes + pairs.newest * pairs.stride;
    const vec minus_per_sbs = splat(-1.0 / update.sbs), per_sy = splat(1.0 / update.sy);
    vec qr = splat(0.0), yr[YWLCG_MOST_PAIRS];
    for (ptrdiff_t k = 0; k < pairs.count; k++) yr[k] = splat(0.0);
    FOR_EACH_VECTOR(
        vec s_i = mul(splat(pairs.step_scale), load_row(s + i, count));
        vec y_i = mul(splat(pairs.change_scale), load_row(y + i, count));
        vec b_i = load(b, i, count);
        vec kept = mul_add(mul(mul(b_i, s_i), s_i), minus_per_sbs, splat(1.0));
        vec b_new = mul_add(mul(splat(update.scale), b_i), maximum(splat(update.keep), kept),
                            mul(mul(y_i, y_i), per_sy));
        vec q_i = NAMED(add_rows)(load(g, i, count), changes + i, &pairs, weights, count);
        vec r_i = divide(q_i, divisor(b_new));
        for (ptrdiff_t k = 0; k < pairs.count; k++)
            yr[k] = mul_add(r_i, load_row(changes + k * pairs.stride + i, count), yr[k]);
        store(b, i, in_range(b_new), count);
        store(r, i, r_i, count);
        qr = mul_add(q_i, r_i, qr);
    );
    totals[0] += sum_of_lanes(qr);
    for (ptrdiff_t k = 0; k < pairs.count; k++) totals[1 + k] += sum_of_lanes(yr[k]);
}

TARGET static void NAMED(finish_direction)(ptrdiff_t n, ywlcg_box box, ywlcg_pairs pairs,
                                           const double *weights, const void *g, const void *x,
                                           void *d, void *x_trial, double *totals)
{
    const ROW *steps = pairs.steps;
    direction_sums sums = no_direction_sums();
    FOR_EACH_VECTOR_IN(box,
        limits in = boxed ? limits_at(box, i, count) : no_limits();
        vec minus_d = NAMED(add_rows)(load(d, i, count), steps + i, &pairs, weights, count);
        vec x_i = load(x, i, count);
        vec d_i = as_stored(mul(splat(-1.0), minus_d));
        if (boxed) d_i = project_direction(in, x_i, load(g, i, count), d_i, &sums);
        else sums.length2 = mul_add(d_i, d_i, sums.length2);
        vec trial = moved(1.0, d_i, x_i);
        store(x_trial, i, boxed ? clip(in, trial) : trial, count);
        store(d, i, d_i, count);
    );
    if (box.lower) total_direction(sums, totals);
    else totals[YWLCG_LENGTH2] += sum_of_lanes(sums.length2);
}

#undef ROW
#undef load_row
#undef store_row
#undef NAMED
