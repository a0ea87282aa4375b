/** Downloads the content. Its URL is of the logger's origin, so it gets a type that no browser would render. */
export function saveFile(name: string, content: BlobPart): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  link.download = name.replace(/[^\p{L}\p{N}._-]+/gu, '_').slice(-120);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
