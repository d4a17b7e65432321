/* SPDX-License-Identifier: GPL-2.0-or-later
 *
 * pagetrace: a Valgrind tool that reports the pages a program refers to.
 *
 * This is a separate program from nandbed, and has Valgrind's licence because it links Valgrind.
 * nandbed carries it as text, compiles it on the user's machine, and reads its output from a pipe.
 *
 * The output is blocks of 512 native 64-bit words. A pipe keeps a write of that size whole, so all
 * of a program's processes can share one. The first word is `pid << 32 | type << 16 | count`.
 *
 *   START    `count` bytes follow: the program's name. The process has a new address space.
 *   PAGES    `count` words follow, each `page << 8 | eighths stored to`; no eighths is a read.
 *   END      The process has ended.
 */

#include "pub_tool_basics.h"

#include "pub_tool_clientstate.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_options.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vki.h"
#include "pub_tool_vkiscnums.h"

/* Valgrind's core has these, but its headers for tools do not. */
extern Int VG_(safe_fd)(Int fd);
extern Int VG_(fcntl)(Int fd, Int command, Addr argument);

enum { START = 1, PAGES = 2, END = 3 };
enum { BLOCK_WORDS = 512 };
#define NO_PAGE (~0ULL)

static const HChar *pipe_path = "";
static Long page_shift = 12;
static Int pipe_fd = -1;

static ULong block[BLOCK_WORDS];
/* block[used] is the latest reference, which later ones to the same page are merged into. */
static UInt used;
static ULong latest_page = NO_PAGE;

/* ---- Output ---- */

static void send_block(ULong type, ULong count)
{
   block[0] = (ULong)VG_(getpid)() << 32 | type << 16 | count;
   while (pipe_fd >= 0 && VG_(write)(pipe_fd, block, sizeof block) == -VKI_EINTR) {
   }
   used = 0;
   latest_page = NO_PAGE;
}

static void send_pages(void)
{
   send_block(PAGES, used);
}

static void send_start(void)
{
   HChar *name = (HChar *)&block[1];
   VG_(strncpy)(name, VG_(basename)(VG_(args_the_exename)), 255);
   name[255] = '\0';
   send_block(START, VG_(strlen)(name));
}

/* ---- References, as the program runs ---- */

static inline void refer(ULong page, ULong eighths)
{
   if (page == latest_page) {
      block[used] |= eighths;
      return;
   }
   if (UNLIKELY(used == BLOCK_WORDS - 1))
      send_pages();
   block[++used] = page << 8 | eighths;
   latest_page = page;
}

static VG_REGPARM(2) void on_read(Addr address, SizeT size)
{
   ULong last = (address + size - 1) >> page_shift;
   for (ULong page = address >> page_shift; page <= last; page++)
      refer(page, 0);
}

static VG_REGPARM(2) void on_write(Addr address, SizeT size)
{
   /* In eighths of a page, counted from address 0. */
   ULong first = address >> (page_shift - 3);
   ULong last = (address + size - 1) >> (page_shift - 3);
   for (; first / 8 < last / 8; first = (first | 7) + 1)
      refer(first / 8, 0xff << first % 8 & 0xff);
   refer(last / 8, 0xff << first % 8 & 0xff >> (7 - last % 8));
}

static void on_kernel_write(CorePart part, ThreadId thread, Addr address, SizeT size)
{
   if (part == Vg_CoreSysCall && size > 0)
      on_write(address, size);
}

/* ---- Instrumentation ---- */

typedef struct {
   IRSB *out;
   /* The page of the latest reference, where that is known before the code runs. */
   ULong known_page;
} Translation;

static void add_access(Translation *to, Bool is_write, IRExpr *address, Int size, IRExpr *guard)
{
   void *helper = VG_(fnptr_to_fnentry)(is_write ? (void *)on_write : (void *)on_read);
   IRExpr **arguments = mkIRExprVec_2(address, mkIRExpr_HWord(size));
   IRDirty *call = unsafeIRDirty_0_N(2, is_write ? "on_write" : "on_read", helper, arguments);
   if (guard)
      call->guard = guard;
   addStmtToIRSB(to->out, IRStmt_Dirty(call));
   to->known_page = NO_PAGE;
}

/* A run of instructions in one page is one reference, so most need no call at all. */
static void add_fetch(Translation *to, Addr address, UInt size)
{
   ULong first = address >> page_shift, last = (address + size - 1) >> page_shift;
   if (size == 0 || (first == to->known_page && last == first))
      return;
   add_access(to, False, mkIRExpr_HWord(address), size, NULL);
   to->known_page = last;
}

static Int size_of(const Translation *to, const IRExpr *value)
{
   return sizeofIRType(typeOfIRExpr(to->out->tyenv, value));
}

static void add_references(Translation *to, const IRStmt *statement)
{
   switch (statement->tag) {
   case Ist_IMark:
      add_fetch(to, statement->Ist.IMark.addr, statement->Ist.IMark.len);
      break;
   case Ist_WrTmp: {
      const IRExpr *value = statement->Ist.WrTmp.data;
      if (value->tag == Iex_Load)
         add_access(to, False, value->Iex.Load.addr, size_of(to, value), NULL);
      break;
   }
   case Ist_Store:
      add_access(to, True, statement->Ist.Store.addr, size_of(to, statement->Ist.Store.data), NULL);
      break;
   case Ist_LoadG: {
      const IRLoadG *load = statement->Ist.LoadG.details;
      IRType widened, loaded;
      typeOfIRLoadGOp(load->cvt, &widened, &loaded);
      add_access(to, False, load->addr, sizeofIRType(loaded), load->guard);
      break;
   }
   case Ist_StoreG: {
      const IRStoreG *store = statement->Ist.StoreG.details;
      add_access(to, True, store->addr, size_of(to, store->data), store->guard);
      break;
   }
   case Ist_CAS: {
      const IRCAS *swap = statement->Ist.CAS.details;
      add_access(to, True, swap->addr, size_of(to, swap->dataLo) * (swap->dataHi ? 2 : 1), NULL);
      break;
   }
   case Ist_LLSC: {
      const IRExpr *stored = statement->Ist.LLSC.storedata;
      IRType loaded = typeOfIRTemp(to->out->tyenv, statement->Ist.LLSC.result);
      Int size = stored ? size_of(to, stored) : sizeofIRType(loaded);
      add_access(to, stored != NULL, statement->Ist.LLSC.addr, size, NULL);
      break;
   }
   case Ist_Dirty: {
      const IRDirty *call = statement->Ist.Dirty.details;
      if (call->mFx != Ifx_None)
         add_access(to, call->mFx != Ifx_Read, call->mAddr, call->mSize, call->guard);
      break;
   }
   default:
      break;
   }
}

static IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
                        const VexGuestExtents *extents, const VexArchInfo *host,
                        IRType guest_word, IRType host_word)
{
   Translation to = { deepCopyIRSBExceptStmts(in), NO_PAGE };
   Bool in_program = False; /* What precedes the first instruction is Valgrind's own. */
   for (Int i = 0; i < in->stmts_used; i++) {
      in_program |= in->stmts[i]->tag == Ist_IMark;
      /* After the statement, so that an access that faults is not reported. */
      addStmtToIRSB(to.out, in->stmts[i]);
      if (in_program)
         add_references(&to, in->stmts[i]);
   }
   return to.out;
}

/* ---- Processes ---- */

static void before_fork(ThreadId thread)
{
   send_pages();
}

static void in_child(ThreadId thread)
{
   send_start();
}

static void before_syscall(ThreadId thread, UInt number, UWord *arguments, UInt count)
{
   if (number == __NR_execve || number == __NR_execveat)
      send_pages();
}

static void after_syscall(ThreadId thread, UInt number, UWord *arguments, UInt count, SysRes result)
{
}

static void start(void)
{
   /* If the reader has gone, this fails instead of waiting, and the program runs untraced. */
   Int fd = VG_(fd_open)(pipe_path, VKI_O_WRONLY | VKI_O_NONBLOCK, 0);
   if (fd < 0)
      return;
   VG_(fcntl)(fd, VKI_F_SETFL, 0);
   pipe_fd = VG_(safe_fd)(fd);
   send_start();
}

static void finish(Int exit_code)
{
   send_pages();
   send_block(END, 0);
}

static Bool take_option(const HChar *option)
{
   return VG_STR_CLO(option, "--pipe", pipe_path)
       || VG_BINT_CLO(option, "--page-shift", page_shift, 9, 30);
}

static void print_no_usage(void)
{
}

static void describe(void)
{
   VG_(details_name)("pagetrace");
   VG_(details_description)("a tracer of page references");
   VG_(details_copyright_author)("Part of nandbed, under the GNU GPL, version 2 or later.");
   VG_(details_bug_reports_to)("the nandbed project");
   VG_(details_avg_translation_sizeB)(400);
   VG_(basic_tool_funcs)(start, instrument, finish);
   VG_(needs_command_line_options)(take_option, print_no_usage, print_no_usage);
   VG_(needs_syscall_wrapper)(before_syscall, after_syscall);
   VG_(track_post_mem_write)(on_kernel_write);
   VG_(atfork)(before_fork, NULL, in_child);
}

VG_DETERMINE_INTERFACE_VERSION(describe)
