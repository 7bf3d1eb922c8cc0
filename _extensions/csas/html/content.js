// A table that is cut off by its box says so until its last row is in view.
for (const frame of document.querySelectorAll(".csas-table .frame")) {
  const box = frame.firstElementChild;
  const update = () => frame.classList.toggle("more", box.scrollHeight - box.scrollTop - box.clientHeight > 4);
  box.addEventListener("scroll", update);
  new ResizeObserver(update).observe(box);
}

