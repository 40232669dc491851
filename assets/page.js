// Runs in the browser once the page is ready. `session` is the id of the visitor's session.
const doc = Bokeh.documents.at(-1)

// The address follows every change. Without this, Back would step through addresses of settings
// that are no longer on screen. The fragment is the tour's.
history.pushState = (state, title, url) =>
  history.replaceState(state, title, url.split("#")[0] + location.hash)
history.pushState(null, "", location.href.replace(/[?&]bokeh-session-id=[^&#]*/, ""))

addEventListener("storage", ({ key }) => key == "signed-out" && location.replace("logout"))

// Bokeh lays the whole page out and paints every plot for each text or class that an update
// changes. Once a frame is enough, and never for mere content: a plot watches its own size and axes.
const CONTENT = /^(text|css_classes|data|search|value(_.+)?|(reset_)?(start|end))$/
const applyPatch = doc.apply_json_patch.bind(doc)
const outdated = new Set()
let patching = false
doc.apply_json_patch = (...patch) => {
  const roots = Bokeh.index.roots.filter((view) => view.invalidate_layout)
  const content = patch[0].events.every(({ attr }) => CONTENT.test(attr))
  for (const view of roots)
    view.invalidate_layout = () => {
      if (content || outdated.has(view)) return
      outdated.add(view)
      requestAnimationFrame(() => outdated.delete(view) && view.invalidate_layout())
    }
  for (const { model } of patch[0].events) dropEchoes(doc.get_model_by_id(model?.id))
  try {
    patching = true
    return applyPatch(...patch)
  } finally {
    patching = false
    for (const view of roots) delete view.invalidate_layout
  }
}

// A Material control reads its state when it is drawn, but listens for changes only a moment later.
// One that came between would be lost, so the control reads its state again when it starts to listen.
const component = Bokeh.Models.get("panel.models.esm.ReactiveESM").prototype
const watch = component.watch
component.watch = function (view, name, read, isState) {
  watch.call(this, view, name, read, isState)
  if (isState) read()
}

// Once it has drawn a value, a control writes that back. If the server has sent a newer one by then,
// as it does during a drag, the old one would pass for the visitor's entry.
function dropEchoes(data) {
  if (!data?.properties.esm_constants || Object.hasOwn(data, "setv")) return
  const view = Bokeh.index.query_one((view) => view.model.data === data)
  if (!view) return
  const received = new Map(), setv = data.setv.bind(data)
  data.setv = (changes, ...options) => {
    for (const [name, value] of Object.entries(changes)) {
      if (patching) received.set(name, [...(received.get(name) ?? []), value])
      else if (value !== data[name] && received.get(name)?.includes(value)) return
      else received.delete(name)
    }
    setv(changes, ...options)
  }
  for (const kind of ["pointerdown", "keydown", "input", "click"])
    view.el.addEventListener(kind, () => received.clear(), true)
}

if (window.innerWidth < 600)
  for (const root of doc.roots())
    if (root.data?.sidebar_open) root.data.sidebar_open = false

// In Present the plots take the height that the words leave. If that is too little, the flags give way.
const [LEAST_PLOT, ONE_FLAG] = [135, 40]
const viewOf = (name) => Bokeh.index.query_one((view) => view.model.css_classes?.includes(name))
const content = viewOf("content")?.el
const room = content?.closest(".main-scroll")
let plotHeight = 200
const fitting = new ResizeObserver(() => requestAnimationFrame(() => {
  const spare = Math.floor(room.clientHeight - content.offsetHeight - 16) // less its margins
  if (!content.matches(".presenting") || Math.abs(spare) < 3) return
  const { scrollHeight = 0, clientHeight = 0 } = viewOf("flags")?.el ?? {}
  const wanted = plotHeight + spare - (scrollHeight - clientHeight)
  plotHeight = Math.min(Math.max(wanted, LEAST_PLOT), 0.6 * innerHeight)
  const phone = innerWidth < 900, flags = Math.max(scrollHeight + wanted - plotHeight, ONE_FLAG)
  content.style.setProperty("--liv-fitted", `${phone ? 240 : plotHeight}px`)
  content.style.setProperty("--liv-fitted-flags", phone || wanted > LEAST_PLOT ? "none" : `${flags}px`)
}))
if (room) for (const element of [content, room]) fitting.observe(element)

// A button far down the page can open another tab, which starts at its top.
viewOf("views")?.model.data.properties.active.change.connect(() => room?.scrollTo(0, 0))

// Q, or a click on the QR code, fills the screen with it. Any key or click puts it away.
function enlargeCode() {
  const code = viewOf("qr")?.shadow_el.querySelector("svg")?.cloneNode(true)
  if (!code) return
  const dialog = document.body.appendChild(document.createElement("dialog"))
  dialog.ariaLabel = "QR code"
  dialog.style.cssText =
    "width: 100%; height: 100%; max-width: none; max-height: none; border: 0; padding: 0; " +
    "background: #fff; color: #000; font: 4vh sans-serif; text-align: center"
  code.style.cssText = "display: block; width: 100%; height: 92%"
  dialog.append(code, code.textContent.split("?")[0])
  dialog.onclick = dialog.onkeydown = (event) => (event.stopPropagation(), dialog.close())
  dialog.onclose = () => dialog.remove()
  dialog.showModal()
}
viewOf("qr")?.el.addEventListener("click", enlargeCode)
document.addEventListener("keydown", (event) => {
  const typing = event.composedPath()[0].matches("input[type=text], textarea")
  if (event.key?.toLowerCase() == "q" && !(typing || event.ctrlKey || event.metaKey)) enlargeCode()
})

// A phone gives a tap on a small ⓘ to the label around it, and Material waits for a mouse.
document.addEventListener("click", (event) => {
  const icon = event.composedPath()[0].closest?.(".MuiFormLabel-root")?.querySelector("svg")
  if (!icon || event.x < icon.getBoundingClientRect().left - 16) return
  const send = (kind) => icon.dispatchEvent(new MouseEvent(kind, { bubbles: true, composed: true }))
  send("mouseover")
  document.addEventListener("pointerdown", () => send("mouseout"), { once: true })
})

// Material's menus open only on a click.
document.addEventListener("keydown", (event) => {
  const [target] = event.composedPath()
  if (target.role == "combobox" && ["Enter", " ", "ArrowDown", "ArrowUp"].includes(event.key))
    target.click()
})

// Bokeh's own reconnection cannot restore plots. So wait for the server, and load the page again:
// into the same session if that is still there, and otherwise from the settings in the address.
doc.on_event("connection_lost", async () => {
  for (const element of document.body.children) element.inert = true
  const banner = document.body.appendChild(document.createElement("p"))
  banner.role = "alert"
  banner.textContent = "The connection to the server is lost. Reconnecting…"
  banner.popover = "manual" // or the tour would hide it
  banner.showPopover?.()
  banner.style.cssText =
    "position: fixed; inset: auto 0 0; z-index: 9999; margin: 0; padding: 1em; width: auto; border: 0; " +
    "box-shadow: 0 0 0 100vmax #8888; " +
    "background: #b3261e; color: #fff; font: 16px sans-serif; text-align: center"
  const probe = document.querySelector("script[src*='bokeh.']").src
  const answers = () =>
    fetch(probe, { method: "HEAD", cache: "no-store" }).then((reply) => reply.ok, () => false)
  do await new Promise((resume) => setTimeout(resume, 1000))
  while (!(await answers()))
  const address = new URL(location)
  address.searchParams.set("bokeh-session-id", session)
  location.replace(address)
})
