# long run(row *first, long record[2]). table.ts describes the rows.
# A child that shares our memory runs this too, so nothing between push and pop uses the stack.

	.intel_syntax noprefix
	push rbx
	push rbp
	mov rbx, rdi
	mov rbp, rsi
step:
	cmp qword ptr [rbx], 0
	jl done
	mov rax, [rbx]
	mov rdi, [rbx + 8]
	mov rsi, [rbx + 16]
	mov rdx, [rbx + 24]
	mov r10, [rbx + 32]
	mov r8, [rbx + 40]
	syscall
	mov rcx, [rbx + 56]
	cmp rax, [rbx + 48]
	je next
	mov ecx, 72
	test rax, rax
	jns next
	mov [rbp], rbx
	mov [rbp + 8], rax
	mov rcx, [rbx + 64]
next:
	add rbx, rcx
	jmp step
done:
	pop rbp
	pop rbx
	ret
