//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// func prefetch(c *chunk)
TEXT ·prefetch(SB), NOSPLIT, $0-8
	MOVQ c+0(FP), AX
	LEAQ chunk__size(AX), BX

line:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	CMPQ       AX, BX
	JB         line
	RET
