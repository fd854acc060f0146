// long run(row *first, long record[2]). table.ts describes the rows.
// A child that shares our memory runs this too, so it never uses the stack.

	mov x9, x0
	mov x10, x1
step:
	ldr x8, [x9]
	tbnz x8, 63, done
	ldp x0, x1, [x9, 8]
	ldp x2, x3, [x9, 24]
	ldr x4, [x9, 40]
	svc 0
	ldp x11, x12, [x9, 48]
	cmp x0, x11
	b.eq next
	mov x12, 72
	tbz x0, 63, next
	stp x9, x0, [x10]
	ldr x12, [x9, 64]
next:
	add x9, x9, x12
	b step
done:
	ret
