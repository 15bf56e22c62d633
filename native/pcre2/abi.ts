export const headers = ["pcre2.h"];
export const defines = ["PCRE2_CODE_UNIT_WIDTH 8"];

export const PCRE2_CASELESS = 8;
export const PCRE2_NOTEMPTY = 4;
export const PCRE2_JIT_COMPLETE = 1;
export const PCRE2_NO_JIT = 0x2000;
export const PCRE2_ERROR_NOMATCH = -1;
export const PCRE2_ERROR_JIT_STACKLIMIT = -46;
